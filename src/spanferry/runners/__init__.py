"""The three ways to run the stages of translation. A runner owns its clock, its threads and its commit."""
