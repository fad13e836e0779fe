// The program's own tuning of malloc, which a library must leave to its caller.
#pragma once

// Asks for huge pages under the first gigabyte of the heap. Where Linux gives them only on request, that spares a
// solve up to a fifth of its time in page faults and address translation. It does nothing where it cannot.
void HeapPreferHugePages(void);
