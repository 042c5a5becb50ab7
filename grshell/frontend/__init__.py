"""What the front ends of the GrGen languages and of GP share: the base of syntax trees, and the report of faults."""
