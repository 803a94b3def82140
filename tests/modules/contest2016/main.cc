// Stands for the kit's simulator, which is not compiled.
#include "predictor.h"

int main()
{
    return read_the_trace();
}
