"""Plants with known faults. No detector imports them, and they import no detector."""
