// Fits a decay, amplitude * exp(-rate * t), from a lambda with captures, and prints error bars.
//
//     c++ fit_curve.cpp -lboxnewton
#include <boxnewton.h>
#include <cmath>
#include <cstdio>
#include <vector>

// Calls the lambda that the context points to.
template <class Lambda>
int call(size_t, const double *x, double *value, double *, void *context) {
    *value = (*static_cast<Lambda *>(context))(x);
    return 0;
}

int main() {
    const std::vector<double> t{0, 1, 2, 3, 4, 5, 6, 7}, y{10.1, 7.3, 5.6, 4.0, 3.1, 2.1, 1.7, 1.2};
    auto squares = [&t, &y](const double *p) {
        double sum = 0;
        for (size_t i = 0; i < t.size(); i++) sum += std::pow(p[0] * std::exp(-p[1] * t[i]) - y[i], 2);
        return sum;
    };

    double p[2] = {1, 1}, lower[2] = {0, 0}, errors[2];
    BoxnewtonOptions options{};
    options.size = sizeof options;
    options.values_only = 1;
    options.convention = BOXNEWTON_SUM_OF_SQUARES;
    options.observations = t.size();
    BoxnewtonResult result{};
    result.size = sizeof result;
    result.standard_errors = errors;

    boxnewton_minimise(2, p, call<decltype(squares)>, &squares, lower, nullptr, &options, &result);

    std::puts(result.message);
    if (result.error_bars != BOXNEWTON_AVAILABLE) return 1;
    std::printf("amplitude = %7.4f +- %.4f\nrate      = %7.4f +- %.4f\n", p[0], errors[0], p[1], errors[1]);
}
