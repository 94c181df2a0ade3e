#include "textflag.h"

// func Bytes(b []byte)
TEXT ·Bytes(SB), NOSPLIT, $0-24
	MOVQ b_base+0(FP), AX
	MOVQ b_len+8(FP), CX
	LEAQ -1(AX)(CX*1), CX

next:
	PREFETCHT0 (AX)
	ADDQ       $64, AX
	CMPQ       AX, CX
	JCS        next
	PREFETCHT0 (CX)
	RET

// func lines(pointers unsafe.Pointer, count int)
TEXT ·lines(SB), NOSPLIT, $0-16
	MOVQ pointers+0(FP), AX
	MOVQ count+8(FP), CX
	LEAQ (AX)(CX*8), CX
	JMP  test

next:
	MOVQ       (AX), DX
	PREFETCHT0 (DX)
	ADDQ       $8, AX

test:
	CMPQ AX, CX
	JCS  next
	RET
