"""The providers of rate sets: one module for each publisher. Start at `base`, which says what a new one must do."""
