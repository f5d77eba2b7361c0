"""Fits of the kinds on which people have reported trouble with other minimisers.

Each best value is from Newton's method in 60 digits, or from SciPy where an ODE is solved or the minimum is
singular. The best point serves only to choose STEPMX, so it is rounded.
"""

from math import inf

import curves
import likelihoods
from case import Case

FITS = [
Case("garch_raw_returns", likelihoods.garch(has_wall=False), start=[0, 1e-5, 0.1, 0.8], lower=[-1, 1e-12, 0, 0], upper=[1, 1, 1, 1], x_best=[-0.000320207, 1.55606e-6, 0.133462, 0.862019], f_best=-1576.5988540098235,),
Case("garch_start_in_penalty", likelihoods.garch(has_wall=True), start=[0, 1e-5, 0.25, 0.872], lower=[-1, 1e-12, 0, 0], upper=[1, 1, 1, 1], x_best=[-0.000320207, 1.55606e-6, 0.133462, 0.862019], f_best=-1576.5988540098235, penalty=1e10,),
Case("weibull_censored", likelihoods.weibull(seed=1), start=[1, 1, 1], lower=[0.1, -100, -100], upper=[100, 100, 100], x_best=[1.35599, -2.80986, -1.65588], f_best=118.41166267606063,),
Case("negbin_size", lambda x: likelihoods.negative_binomial(x[0], x[1]), start=[1, 1], lower=[0.001, 0.001], upper=[1000, 10000], x_best=[3.91781, 10000], f_best=-104.53993134102508,),
Case("negbin_alpha", lambda x: likelihoods.negative_binomial(x[0], 1 / x[1]), start=[1, 1], lower=[1e-8, 1e-8], upper=[1e6, 1e6], x_best=[3.91781, 1e-8], f_best=-104.54225749357221, tolerance=1e-6, nature="noisy",),
Case("gp_with_noise_term", likelihoods.gaussian_process(noise=0.2), start=[0, 0, 0], lower=[-11.5, -11.5, -11.5], upper=[11.5, 11.5, 11.5], x_best=[2.15163, 0.471682, -3.54207], f_best=-1.896682854014546, penalty=1e25,),
Case("diode", curves.diode(), start=[1e-12, 1, 0.1], lower=[1e-18, 0.5, 0], upper=[0.001, 3, 100], x_best=[2.81499e-10, 1.59135, 0.832334], f_best=5.0292626772654765e-05, tolerance=1e-8,),
Case("arrhenius_mild", curves.arrhenius(2e5, 5e4), start=[100000, 45000], lower=[100, 10000], upper=[1e9, 200000], x_best=[151292, 49218.3], f_best=0.003105784757030176, tolerance=1e-8,),
Case("logistic_separation", likelihoods.logistic(), start=[0, 0, 0], lower=[-50, -50, -50], upper=[50, 50, 50], x_best=[-0.0714365, 0.976994, 50], f_best=14.418001164907604,),
Case("normal_mixture", likelihoods.mixture(), start=[-20, 150, 400, 600, 0.035], lower=[-1000, 1, -1000, 1, 0], upper=[2000, 5000, 2000, 5000, 1], x_best=[-23.9329, 112.877, 747.418, 380.246, 0.0876541], f_best=837.5010950230611,),
Case("random_slopes", likelihoods.random_slopes(), start=[1, 0, 1], lower=[0, -inf, 0], upper=[inf, inf, inf], x_best=[0.922872, -0.0288967, 0], f_best=218.65483470382233,),
Case("svensson", curves.svensson(seed=1), start=[0.03, -0.02, 0, 0, 1, 5], lower=[0, -1, -1, -1, 0.01, 0.01], upper=[1, 1, 1, 1, 30, 30], x_best=[0.0404493, -0.0302217, -0.023111, 0.0275427, 1.3634, 7.96196], f_best=2.0402225082449682e-07, tolerance=1e-8,),
Case("svensson_equal_times", curves.svensson(seed=2), start=[0.03, -0.02, 0, 0, 1, 1], lower=[0, -1, -1, -1, 0.01, 0.01], upper=[1, 1, 1, 1, 30, 30], x_best=[0.0488518, -0.0380192, -0.0155214, -0.0155214, 1.22922, 1.22922], f_best=3.006184226237748e-06, tolerance=1e-8,),
Case("template_start_on_kink", likelihoods.template(seed=1), start=[1, 0, 0], lower=[0, -5, -5], upper=[10, 5, 5], x_best=[0.770201, 0.316483, 0.119308], f_best=1.6123838015748926, penalty=1e10, tolerance=1e-8,),
Case("template_minimum_on_kink", likelihoods.template(seed=4), start=[1, 0, 0], lower=[0, -5, -5], upper=[10, 5, 5], x_best=[0.886421, 0.313192, 0], f_best=1.283106289636763, penalty=1e10, tolerance=1e-8, nature="kink",),
Case("line_in_metres_faint", curves.spectral_line(1e-9, 6.5e-7, 2e-9), start=[1e-8, 6.485e-7, 1.25e-9, 1e-9], lower=[0, 6.42e-7, 2.5e-10, 0], upper=[1e-6, 6.58e-7, 1.2e-8, 1e-6], x_best=[1.20747e-8, 6.50054e-7, 2.0108e-9, 1.9501e-9], f_best=2.1572244230536383e-18, tolerance=1e-6,),
Case("line_flux_1e-16", curves.spectral_line(1e-17, 4861, 8), start=[1e-16, 4858, 12, 1e-17], lower=[0, 4830, 1, 0], upper=[1e-14, 4890, 50, 1e-14], x_best=[1.20747e-16, 4861.22, 8.04319, 1.9501e-17], f_best=2.1572244230536427e-34, tolerance=1e-6,),
Case("solar_cell", curves.solar_cell(), start=[6, 1e-10, 0.3, 300, 1.85], lower=[0, 1e-15, 0, 10, 1], upper=[10, 1e-5, 2, 100000, 4], x_best=[5.9985, 8.80216e-10, 0.199702, 1079.74, 2.03866], f_best=0.0003746707901335403, tolerance=1e-6,),
Case("arrhenius_1e13", curves.arrhenius(2e13, 1e5), start=[1e13, 100000], lower=[1e12, 80000], upper=[1e14, 120000], x_best=[5.74862e12, 96489.5], f_best=0.0028904903206852886, tolerance=1e-6,),
Case("line_in_metres_bright", curves.spectral_line(1e3, 6.5e-7, 2e-9), start=[10000, 6.49e-7, 3e-9, 1000], lower=[0, 6e-7, 1e-10, 0], upper=[1e6, 7e-7, 1e-7, 1e6], x_best=[12074.7, 6.50054e-7, 2.0108e-9, 1950.1], f_best=2157224.423053641,),
Case("drug_through_ode", curves.drug(), start=[1, 2, 2, 20], lower=[0.01, 0.01, 0.01, 0.01], upper=[10, 100, 100, 500], x_best=[1.15013, 1.12263, 4.03592, 29.6479], f_best=6.7737809657587995, penalty=1e10, tolerance=1e-6, nature="noisy",),
Case("weibull_differenced", likelihoods.weibull(seed=2), start=[1, -2, 0], lower=[0.1, -100, -100], upper=[100, 100, 100], x_best=[1.56589, -2.83847, -2.48913], f_best=104.75358516679357, interval=1.5e-8, nature="noisy",),
Case("gp_with_jitter", likelihoods.gaussian_process(noise=0), start=[0, 0], lower=[-11.5, -11.5], upper=[11.5, 11.5], x_best=[4.30343, 0.901194], f_best=-48.04203238589251, penalty=1e25, tolerance=2e-5, nature="noisy",),
]
