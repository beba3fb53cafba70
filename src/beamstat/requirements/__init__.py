"""What a unit is held to. Each requirement gives one number for each unit and beam, and a limit."""
