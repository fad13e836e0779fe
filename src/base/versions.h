// The versions of ritz and of the libraries that it runs with.
#pragma once
#include <stddef.h>

// A line for each.
void DescribeVersions(char *text, size_t size);
