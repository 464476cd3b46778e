.subckt lowpass in out r=1k c=100n
R1 in out {r}
C1 out 0 {c}
.ends
