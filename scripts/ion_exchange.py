"""The paper's exchange gate on two 40Ca+ qutrits, by three Molmer-Sorensen pulses: |1, 2> becomes |2, 1>.

It takes about three minutes.
"""

import matplotlib.pyplot as plt

import pulses as ps

preset = ps.Trap.load("ca40-trap")
trap = ps.Trap(preset.ions, preset.modes[:1], name="two 40Ca+ ions")  # the centre-of-mass mode alone
gate = ps.calibrate(ps.compile(ps.recipes.exchange(3), trap), tolerance=3e-4)
result = ps.simulate(gate, model="crosstalk", engine="native", initial=(1, 2))
print(gate.calibration.note if gate.calibration else "", result, sep="\n")

figure, axes = plt.subplots(4, figsize=(10, 11), height_ratios=(1.3, 1, 1, 1), layout="constrained")
ps.plot.sequence(gate, ax=axes[0])
for ion in (0, 1):
    ps.plot.populations(result, atom=ion, ax=axes[1 + ion])
ps.plot.populations(result, mode=0, ax=axes[3])
figure.savefig("figures/ion_exchange.png", dpi=100)
