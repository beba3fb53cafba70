"""An error budget, estimated from phases and gains measured on several units."""
