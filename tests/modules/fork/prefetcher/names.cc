#include "stepper.h"

const char *stepper_name()
{
    return "stepper";
}
