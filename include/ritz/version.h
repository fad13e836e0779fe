#pragma once

#define RITZ_VERSION "0.1.0"
