"""Any rule program in compiled code: one kernel runs its plan, so a new program needs no compiling."""
