"""How workers choose and what they are paid: policies, learners and utilities."""
