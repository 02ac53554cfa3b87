"""The only vocabulary that the stages share."""
