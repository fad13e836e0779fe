// What every unit test needs: cmocka, PETSc, and assertions for both.
#pragma once
#include "base/array.h"
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define assert_ok(call)                                                                                                \
  do {                                                                                                                 \
    if (call) fail_msg("%s failed: %s", #call, LastErrorText());                                                       \
  } while (0)

static inline void AssertNear(double value, double expected, double tolerance, const char *what)
{
  if (!(fabs(value - expected) <= tolerance))
    fail_msg("%s is %.17g, not %.17g +- %g", what, value, expected, tolerance);
}

#define TEST(name) static void name(void **state __attribute__((unused)))

#define UNIT_MAIN(...)                                                                                                 \
  int main(int argc, char **argv)                                                                                      \
  {                                                                                                                    \
    const struct CMUnitTest tests[] = {__VA_ARGS__};                                                                   \
    int failed;                                                                                                        \
    if (PetscInitialize(&argc, &argv, NULL, NULL) || PetscPushErrorHandler(PetscReturnErrorHandler, NULL)) return 1;   \
    failed = cmocka_run_group_tests(tests, NULL, NULL);                                                                \
    return PetscFinalize() || failed;                                                                                  \
  }
