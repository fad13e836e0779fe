// The signals by which a scheduler or a user asks a run to stop.
#pragma once
#include <signal.h>

// From here on SIGUSR1, SIGUSR2 and SIGTERM only set the flag, and a closed pipe or a full quota only fails a write.
void SignalsCatch(void);
const volatile sig_atomic_t *SignalsReceived(void);
// For a run with no steps to stop between: SIGTERM ends the process again, at once if it has come already.
void SignalsAllowTermination(void);
