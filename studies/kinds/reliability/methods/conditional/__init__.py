"""The conditional method: integrate the errors and the loads, and sample only the beam."""
