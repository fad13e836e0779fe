#pragma once

#define RITZ_VERSION "0.2.0"
