// boxnewton_minimise from C++: a lambda with captures, nested solves, and an exception.
#include "support.h"
#include <stdexcept>

template <class Lambda> BoxnewtonTermination minimise(double &x, Lambda objective) {
    auto call = [](size_t, const double *at, double *value, double *gradient, void *context) {
        *value = (*static_cast<Lambda *>(context))(*at, *gradient);
        return 0;
    };
    return boxnewton_minimise(1, &x, call, &objective, nullptr, nullptr, nullptr, nullptr);
}

int main() {
    // The least over y of (y - x)^2 + (y - 6)^2 is (x - 6)^2 / 2.
    double x = 1;
    EXPECT(BOXNEWTON_MINIMUM == minimise(x, [](double at, double &slope) {
        double y = 1;
        EXPECT(BOXNEWTON_MINIMUM == minimise(y, [at](double v, double &g) {
            g = 4 * v - 2 * at - 12;
            return pow(v - at, 2) + pow(v - 6, 2);
        }));
        slope = at - 6;
        return pow(y - at, 2) + pow(y - 6, 2) + 1;
    }));
    EXPECT(fabs(x - 6) < 1e-6);

    int calls = 0;
    try {
        minimise(x, [&calls](double at, double &slope) {
            if (++calls == 4) throw std::range_error("thrown");
            slope = sinh(at);
            return cosh(at);
        });
    } catch (const std::range_error &) {
        EXPECT(calls == 4 && fabs(x - 6) < 1e-6);
        return 0;
    }
    return 3;
}
