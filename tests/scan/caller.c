/* g01aaf_(x) is in a comment,
   and so is g01abf_(x). */
// g01acf_(x) \
   g01adf_(x)
#define F77_CALL(name) name##_
#define INTEGRATE d01akf_
extern void d01ajf_(), c05nbf(), E02BAF(), e04udm_(), e04ucf_(), d01akf_(), never_called(), g01aef_(double *);
extern double *g01aff_(void), x02ajf_(void);
void F77_CALL(f04atf)(double *), e04ucc(), e04hcc(), nag_opt_lp();
struct { double g01agf_; void (*g01ahf_)(void); } record, *pointer;
extern double g01ajf_;

static void g01akf_(void) {}
void m01caf_(double *x) { *x = 0; }
double s14aaf_(x) double *x; { return *x; }

double caller(double *x)
{
    double g01alf[2] = {0, 0};
    const char *text = "g01amf_(x) \" g01anf_(x) /*";
    char quote = '"'; d01ajf_(x, text, quote, '\'');
    c05nbf
        (x);
    E02BAF(x);
    e04ucf_(e04udm_, g01alf, record.g01agf_, g01ajf_);
    pointer->g01ahf_();
    g01akf_();
    m01caf_(x);
    F77_CALL(f04atf)(x);
    INTEGRATE(x);
    e04ucc(x);
    e04hcc(x);
    nag_opt_lp(x);
#if 0
    g01apf_(x); Nor does it matter that this isn't C.
#endif
    return 2 * x02ajf_() * s14aaf_(x);
}
