"""The contracts, the closed loop, random streams, and observation and implementation error."""
