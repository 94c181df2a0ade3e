#include "textflag.h"

// func Span(p unsafe.Pointer, n int)
TEXT ·Span(SB), NOSPLIT, $0-16
	MOVD p+0(FP), R0
	MOVD n+8(FP), R1

next:
	ADD  R0, R1, R2
	PRFM (R2), PLDL1KEEP
	SUBS $64, R1
	BGT  next
	RET
