function mpc = valley
% A made-up valley grid: a plant at its head, three towns, and a hydro station at its foot.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type  Pd  Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1   3    0   0  0  0   1   1  0   110    1   1.1  0.9;
    2   1   60  12  0  0   1   1  0   110    1   1.1  0.9;
    3   1   45   9  0  0   1   1  0   110    1   1.1  0.9;
    4   2   20   4  0  0   1   1  0   110    1   1.1  0.9;
    5   1   15   3  0  0   1   1  0   110    1   1.1  0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1  50  0   40  -20  1   100     1    75    0;
    1  50  0   40  -20  1   100     1    75    0;
    4  20  0   20  -10  1   100     1    40    0;
    4  20  0   15  -10  1   100     1    25    0;
];

% from to   r     x   b rateA rateB rateC ratio angle status
mpc.branch = [
    1   2  0.02  0.10  0    80     0     0     0     0      1;
    1   3  0.03  0.15  0    70     0     0     0     0      1;
    2   3  0.02  0.08  0    50     0     0     0     0      1;
    3   4  0.03  0.12  0    50     0     0     0     0      1;
    2   5  0.02  0.10  0    30     0     0     0     0      1;
];
