// The baseline module of a build for one newer CPU. It has no rings, so on an older CPU GMP does the squaring.
#include "description.hpp"

NB_MODULE(_square_baseline, module) { describe(module); }
