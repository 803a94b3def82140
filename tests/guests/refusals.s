# The source of tests/libraries/refusals-3.lpl, which a release with an older kernel made. That kernel refused
# PR_GET_DUMPABLE and took any advice, and this program stops at a breakpoint if it finds otherwise.
    .globl _start
_start:
    li a0, 0x10f00          # a thread, so that the library has flex points and the recording
    li a1, 0
    li a7, 220
    ecall
    li s0, 500
again:
    li a0, 3
    li a7, 167
    ecall
    bgez a0, wrong
    li a0, 0
    li a1, 0
    li a2, 12345
    li a7, 233
    ecall
    bnez a0, wrong
    li t0, 200
1:  addi t0, t0, -1
    bnez t0, 1b
    addi s0, s0, -1
    bnez s0, again
    li a7, 93
    ecall
wrong:
    ebreak
