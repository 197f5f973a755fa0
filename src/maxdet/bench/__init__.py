"""The benchmark: graph → true precision → samples → estimate → score → table → figure."""
