"""The bundle to deposit, and its verification."""
