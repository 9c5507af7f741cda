// SPDX-License-Identifier: GPL-3.0-or-later
#include "expect.h"

#include <iostream>

namespace {
int claims = 0, failures = 0;
}

void expect(bool holds, const char* claim, const char* file, int line)
{
    ++claims;
    if (!holds) {
        ++failures;
        std::cout << file << ":" << line << ": not true: " << claim << std::endl;
    }
}

int main()
{
    use_kernels();
    use_blocks();
    EXPECT(one_header_is_enough());
    std::cout << failures << " of " << claims << " claims failed" << std::endl;
    return failures > 0;
}
