extern "C" {
void d01ajf_(double *), g01aaf_(double *) noexcept;
void c05nbf_(double *);
void m01caf_(double *) noexcept {}
}
namespace fit {
const char *text = R"raw(g01abf_(x) )"
g01acf_(x))raw";
void run(double *x) { *x = 1'000; ::d01ajf_(x); auto solve = &c05nbf_; solve(x); m01caf_(x); }
}
