#include "textflag.h"

// func Span(p unsafe.Pointer, n int)
TEXT ·Span(SB), NOSPLIT, $0-16
	MOVQ p+0(FP), AX
	MOVQ n+8(FP), CX

next:
	PREFETCHT0 (AX)(CX*1)
	SUBQ       $64, CX
	JGT        next
	RET
