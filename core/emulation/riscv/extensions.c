#include "core/emulation/riscv/extensions.h"

#include "base/allocate.h"

#define BRAIN_FLOAT "the BFloat16 extensions (Zfbfmin, Zvfbfmin, Zvfbfwma)"
#define QUAD "the quad-precision extension (Q)"
#define BITS "the bit manipulation for cryptography (Zbkb, Zbkx)"
#define CRYPTOGRAPHY "the scalar cryptography extensions (Zk, Zks)"
#define PRIVILEGED "the privileged architecture"

/* The first line that matches counts. */
static const struct {
    uint32_t mask, match;
    const char *name;
} families[] = {
    {0xffffffff, 0xc0001073, NULL}, /* unimp, which is meant to be illegal */
    {0x0000007f, 0x00000077, "the vector cryptography extensions (Zvk)"},
    {0xf800307f, 0x30002057, "the vector carry-less multiplication extension (Zvbc)"},
    {0xfc0ff07f, 0x48069057, BRAIN_FLOAT}, /* vectors: widening, narrowing, and multiply-add */
    {0xfc0ff07f, 0x480e9057, BRAIN_FLOAT},
    {0xfc00307f, 0xec001057, BRAIN_FLOAT},
    {0xfff0007f, 0x40600053, BRAIN_FLOAT}, /* scalars */
    {0xfff0007f, 0x44800053, BRAIN_FLOAT},
    {0xff80007f, 0x00800073, NULL}, /* a forbidden use of the registers of vectors, or of a counter */
    {0xfc00007f, 0xc0000073, NULL},
    {0x0000705f, 0x00004007, QUAD},
    {0x06000073, 0x06000043, QUAD}, /* fused */
    {0x0600007f, 0x06000053, QUAD},
    {0xf9f0007f, 0x40300053, QUAD}, /* conversions from it */
    {0xfe004077, 0x08004033, BITS}, /* pack */
    {0xfff0707f, 0x68705013, BITS}, /* brev8 */
    {0xfe00107f, 0x28000033, BITS}, /* xperm */
    {0x3000707f, 0x30000033, CRYPTOGRAPHY},
    {0xde00707f, 0x10001013, CRYPTOGRAPHY},
    {0xfe00707f, 0x7e000033, CRYPTOGRAPHY},
    {0xf800007f, 0x2800002f, "the compare-and-swap extension (Zacas)"},
    {0x0000607f, 0x0000002f, "the extension for atomics on bytes and halfwords (Zabha)"},
    {0x0000007f, 0x00000073, PRIVILEGED},
    {0x0000005f, 0x0000000b, "a vendor's custom extension"},
    {0x0000005f, 0x0000005b, "a vendor's custom extension"},
};

const char *extension_of(uint32_t bits)
{
    for (size_t i = 0; i < COUNT_OF(families); i++)
        if ((bits & families[i].mask) == families[i].match)
            return families[i].name;
    return NULL;
}
