# The model-description appendix prints only the entries that the compared models use.
sections:
  survival: Survival and catch
  growth: Growth and movement
  recruitment: Recruitment, the first year and MMB
  time: Parameters that change over time

survival:
  rates: |
    A fleet $f$ captures crab at the rate $F_f s_f$, where $F_f$ is its fully selected rate and
    $s_f$ its selectivity. It keeps a share $r_f$, and a share $h_f$ of the rest die from handling.
    In a season that has a share $\tau$ of the year's natural mortality $M$, total mortality is
    $$Z = \tau M + \sum_f F_f v_f, \qquad v_f = s_f\,(r_f + h_f(1 - r_f))$$
    Of the crab captured, $C_f$, the retained catch is $r_f C_f$, the discards are $(1 - r_f) C_f$,
    and $h_f (1 - r_f) C_f$ of those die.
  continuous: |
    In a continuous season, fishing and natural mortality act together:
    $$N' = N e^{-Z}, \qquad C_f = N\,\frac{F_f s_f}{Z}\,(1 - e^{-Z})$$
  pulse: |
    In a pulse, the catch is taken before any natural death. With $Z_F = \sum_f F_f v_f$,
    $$N' = N e^{-Z}, \qquad C_f = N\,\frac{F_f s_f}{Z_F}\,(1 - e^{-Z_F})$$
  capture_pulse: |
    In a capture pulse, a crab meets at most one gear. With $Z_2$ the rate of capture, which has
    $s_f$ in place of $v_f$,
    $$N' = N \left(1 - \frac{Z}{Z_2}\,(1 - e^{-Z_2})\right)$$
  exploitation: |
    In an exploitation season, $F_f$ is a fraction of the crab and not a rate:
    $$N' = N \left(1 - \sum_f F_f v_f\right) e^{-\tau M}, \qquad C_f = N F_f s_f$$
  selectivity_of_deaths: |
    Where a fleet's selectivity is that of deaths, its curve is $v_f$, and $s_f$ follows from it.
  known_catch: |
    Where a fleet's catch is taken as known, its $F_f$ is solved to match that catch.

growth:
  one_shell: |
    A crab molts with chance $m_z$, and then grows from size $z$ to size $z'$ with chance
    $G_{z,z'}$:
    $$N'_{z'} = (1 - m_{z'})\,N_{z'} + \sum_z N_z\,m_z\,G_{z,z'}$$
  shells: |
    A crab molts with chance $m_z$, and then grows from size $z$ to size $z'$ with chance
    $G_{z,z'}$. It joins the newest shell condition. A crab that does not molt moves to the next
    condition, $k + 1$, or stays in the last:
    $$N'_{1,z'} = \sum_k \sum_z N_{k,z}\,m_z\,G_{z,z'}, \qquad N'_{k+1,z} = (1 - m_z)\,N_{k,z}$$
  maturation: |
    An immature crab that molts to size $z'$ matures with chance $\theta_{z'}$.
  terminal_molt: |
    An immature crab that molts to size $z'$ matures with chance $\theta_{z'}$. That molt is its
    last: $m_z = 0$ for mature crab.
  matrix: |
    The matrix $G$ is given, and is not estimated.
  gamma: |
    Growth is gamma, with mean $\mu_z$ and variance $\beta \mu_z$. $G_{z,z'}$ is its integral over
    the bin of $z'$, where the density of $x$ is
    $$\frac{x^{\mu_z/\beta - 1}\,e^{-x/\beta}}{\Gamma(\mu_z/\beta)\,\beta^{\mu_z/\beta}}$$
  gamma_density: |
    Growth has the shape of a gamma density with mean increment $\mu_z$ and scale $\beta$. It is
    read at the increment $x$ from the lower edge of the crab's bin to $z'$, and rescaled to sum to 1:
    $$G_{z,z'} \propto x^{\mu_z/\beta - 1}\,e^{-x/\beta}$$
  normal: |
    Growth is normal. With $\mu_z$ the mean size after the molt, $a$ and $b$ the edges of the bin
    of $z'$, and $\Phi$ the standard normal distribution function,
    $$G_{z,z'} = \Phi\left(\frac{b - \mu_z}{\sigma_z}\right) - \Phi\left(\frac{a - \mu_z}{\sigma_z}\right)$$
  lognormal: |
    Growth is lognormal, with a given mean and standard deviation at each size. $G_{z,z'}$ is its
    integral over the bin of $z'$.
  movement: |
    With $u_{a,b}$ the log odds of moving from area $a$ to area $b$, and $u_{a,a} = 0$,
    $$N'_b = \sum_a N_a\,\frac{e^{u_{a,b}}}{\sum_c e^{u_{a,c}}}$$

recruitment:
  recruits: |
    The $R_y$ recruits of a sex and area are spread over sizes by shares $\rho_z$ that sum to 1:
    $$N'_z = N_z + R_y\,\rho_z$$
  numbers: |
    Numbers in the first year are given by their own parameters.
  equilibrium: |
    Numbers in the first year start from the equilibrium under that year's rates. With $A$ the
    matrix that takes numbers through a year, and $R$ the recruits at its end,
    $$N = (I - A)^{-1} R$$
  empty: |
    The stock starts with no crab but any given cohorts, and is built up by its recruits.
  mmb: |
    Mature male biomass (MMB) is taken at mating, from the weight $w_z$ of a crab and the share
    $\phi_z$ that count as mature:
    $$\text{MMB}_y = \sum_z N_{y,z}\,w_{y,z}\,\phi_z$$

time:
  block: |
    In a block of years with its own value $b$, a parameter $p$ becomes $b$, $p + b$, $p\,b$ or
    $p\,e^b$.
  covariate: |
    With covariates $x_{k,y}$ and $u_y = \sum_k \beta_k x_{k,y}$, a parameter $p$ becomes
    $p\,e^{u_y}$, $p + u_y$ or $p\,u_y$.
  deviations_exp: |
    Yearly deviations on the log scale give $p_y = p\,e^{d_y}$.
  deviations_add: |
    Yearly deviations on the natural scale give $p_y = p + d_y$.
  deviations_logit: |
    Yearly deviations on the logit scale give $\text{logit}\,p_y = \text{logit}\,p + d_y$.
  deviations_power: |
    Yearly deviations of the exponent give $p_y = p^{\exp d_y}$.
  independent: |
    Deviations with a standard deviation $\sigma$, a mean $\mu$ and an autocorrelation $\rho$ add
    the normal density of $\epsilon_y = (d_y - \mu) - \rho\,(d_{y-1} - \mu)$ to the objective:
    $$\sum_y \left(\tfrac12 \ln 2\pi + \ln\sigma + \frac{\epsilon_y^2}{2\sigma^2}\right)$$
  random_walk: |
    A random walk adds the normal density of its steps, $d_y - d_{y-1}$, to the objective.
  bias_correction: |
    A share $b$ of the lognormal correction shifts the deviations by $b\,\sigma^2/2$.
  random: |
    Deviations that are random effects are integrated out by the Laplace approximation.

# SERIES stands for the names of the series that an entry applies to.
data:
  objective: |
    The objective is a weighted sum of negative log-likelihoods, priors and penalties. Below, $o$ is
    an observation and $p$ its prediction.
  indices: |
    An index is $p = q B^\gamma$. $B$ is the numbers or the weight of the crab that its fleet
    selects, $q$ is catchability, and $\gamma$ is 1 unless it is set.
  totals: |
    For a total, the residual is $r = \ln(o/p)/\sigma$, with $\sigma^2 = \ln(1 + \text{CV}^2)$. Under
    a normal likelihood it is $r = (o - p)/\sigma$, with $\sigma = \text{CV}\,o$.
  bias_correction: |
    For SERIES, $\sigma/2$ is added to $r$, so that the prediction is the mean and not the median.
  extra_cv: |
    For SERIES, an extra error widens $\sigma$.
  analytic_sd: |
    For SERIES, $\sigma$ is multiplied by its maximum likelihood factor.
  compositions: |
    A composition is $K$ proportions that sum to 1. Its sample size $n$ includes any multiplier,
    and $\theta$ is its dispersion, which is 1 unless it is set. A small offset keeps proportions
    from 0.
  growth.gamma: |
    The increments of SERIES are gamma, with the mean $p$ and the scale $\beta$ of growth. Each adds
    $$\ln\Gamma(p/\beta) + \frac{p}{\beta} \ln\beta - \left(\frac{p}{\beta} - 1\right) \ln o + \frac{o}{\beta}$$
  growth.lognormal: |
    For the increments of SERIES, $\ln(o/p)$ is normal, with the table's CV as its standard deviation.
  growth.normal: |
    The increments of SERIES are normal about their mean. After $t$ years at liberty, the variance is
    $t\,\sigma_z^2$ plus that of measurement.
  tags: |
    The sizes at recapture of SERIES are multinomial, given the size at release and the time at
    liberty. With $o$ crab at a size whose chance is $p$, each row adds $-o \ln p$.
  recaptures: |
    The areas of recapture of SERIES are multinomial, given that a crab is recaptured.
  maturity: |
    The proportions mature of SERIES are binomial. With a sample of $n$, each adds, up to a constant,
    $$-n\,(o \ln p + (1 - o) \ln(1 - p))$$
  dispersion: |
    For SERIES, each sample of $n$ crab is overdispersed: Dirichlet-multinomial, or beta-binomial,
    with concentration $\theta n$.

# Curves that need no equation.
tabled:
  table: read from the table at_size.
  values: given by one value for each size bin.

# For each function of the library of curves, the symbols of its arguments in order.
symbols:
  constant: v
  logistic: z_{50} z_{95}
  logistic_spread: z_{50} d
  logistic_slope: z_{50} k
  logistic_width: z_{50} w
  logistic_cv: z_{50} c
  logistic_top: z_{99.9} k
  logistic_mixture: p z_{50} w z'_{50} w'
  half_normal: m w
  double_normal: m w w_R d a b
  size_range: a b
  steps: b_k v_k
  broken_stick: x_k v_k
  spline: x_k v_k
  normal: \mu \sigma
  lognormal: \mu \sigma
  gamma: \mu \sigma
  gamma_beta: \mu \beta
  gamma_density: \mu \beta z_0
  linear: a b
  polynomial: c_k
  power: a b z_0
  power_points: z_1 y_1 z_2 y_2
  kinked: a b \delta b_2 s

# Each is printed if an equation of a curve holds its key.
notation:
  \Lambda: '$\Lambda(x) = 1/(1 + e^{-x})$ is the logistic function.'
  \Phi: '$\Phi$ is the standard normal distribution function.'
  '[P(': '$P$ is the regularised incomplete gamma function.'
  ')]': 'Square brackets round a distribution function take its rise over the size bin.'
  'S(z)': '$S$ is a cubic spline through the knots.'
