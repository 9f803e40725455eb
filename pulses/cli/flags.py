"""The flags and their help, in the groups that commands are made of. A flag that is not given is None or False."""

from argparse import ArgumentParser
from collections.abc import Callable

from pulses.support.streams import STANDARD_INPUT, STANDARD_OUTPUT

_ATOM = "a preset or a TOML file"
_ATOM_OR_TRAP = "an atom or a trap: a preset or a TOML file"
_EFFORT = "scales the searches' allowance (default: 1, up to about half a minute)"
_ENCODING = "the levels to work on, as in 0,2,3; for a pair, 0,1/0,2"
_EXPERIMENT = "an experiment, as JSON; - is standard input"
_INSTRUMENT = "keep to this generator's grid and headroom: a preset or a TOML file"
_LEVELS = "a number of levels, or a list of them as in 0,2,3"
_READOUT = "a matrix file: a row for each level, with the probability of each outcome"
_NAME = "which matrix, in a file that has several"
_TOTAL = "seek the least infidelity with the atom's decay and dephasing"


def input_path(text: str) -> str:
    """A file to read, where - is standard input."""
    return STANDARD_INPUT if text == "-" else text


def target(parser: ArgumentParser) -> None:
    """The gate to make."""
    _subject(
        parser, "target", "a matrix file, or NAME:n with NAME one of W, qft, shift, clock, K, csum, exchange"
    )
    parser.add_argument("--name", help=_NAME)


def gate(parser: ArgumentParser) -> None:
    """The gate to compile."""
    target(parser)
    parser.add_argument("--recipe", action="store_true", help="play the paper's own product")


def gate_set_input(parser: ArgumentParser) -> None:
    """The gate set to compile from."""
    parser.add_argument(
        "--gateset", metavar="FILE", help="use the atom and pulses that `pulses gateset` saved"
    )


def state(parser: ArgumentParser) -> None:
    """The ket to prepare."""
    add = parser.add_argument
    add(
        "target",
        type=input_path,
        metavar="KET",
        help="amplitudes, as in 1,1j,0, or a file of one row or column",
    )
    add("--initial", metavar="LEVEL", help="the level or the ket to start from (default: 0)")
    add("--name", help="which ket, in a file that has several")


def state_instead(parser: ArgumentParser) -> None:
    """A ket in place of the gate."""
    parser.add_argument(
        "--prepare",
        action="store_true",
        help="TARGET is a ket to make from --initial, as for `pulses prepare`",
    )


def compiling(parser: ArgumentParser) -> None:
    """The device, and the keywords of `compile`."""
    add = parser.add_argument_group("compiling").add_argument
    add("--atom", help=f"{_ATOM_OR_TRAP} (default: an ideal atom)")
    add("--encoding", metavar="LEVELS", help=_ENCODING)
    add(
        "--envelope",
        help="square, flat_top:RAMP, gaussian:SIGMA, blackman or sech:WIDTH (default: flat_top:0.2)",
    )
    add("--phases", metavar="{virtual,driven}", help="how A_0 is made (default: virtual)")
    add("--optimize", metavar="{none,count,time}", help="search for the fewest or the shortest pulses")
    add("--max-tones", type=int, metavar="N", help="the most tones in one pulse")
    add(
        "--robust",
        metavar="{none,bb1,SPEC}",
        help="BB1, or a search for pulses that withstand noise such as amplitude=1%%,field=50uG or lab.toml",
    )
    add("--raman", metavar="DETUNING", help="go through an excited level, this far from it: 1GHz or -1GHz")
    add("--instrument", help=_INSTRUMENT)
    add("--effort", type=float, metavar="X", help=_EFFORT)


def controlling(parser: ArgumentParser) -> None:
    """The device, and the keywords of `optimal_control`."""
    add = parser.add_argument_group("free waveforms").add_argument
    add("--atom", required=True, help=_ATOM)
    add("--sample-time", metavar="TIME", help="between the samples (default: 4us)")
    add("--duration", metavar="TIME", help="as in 600us (default: about the shortest)")
    add(
        "--carriers",
        action="append",
        metavar="LINE=A-B,C-D",
        help="the transitions to put a carrier on, once for each line to use (default: each line's strongest)",
    )
    add("--initial", metavar="LEVEL", help="with --prepare, the level or the ket to start from (default: 0)")
    add("--encoding", metavar="LEVELS", help=_ENCODING)
    add("--model", metavar="{crosstalk,lab,played}", help="to search under (default: crosstalk)")
    add("--tolerance", type=float, metavar="X", help="the infidelity to aim at (default: 1e-6)")
    add("--robust", metavar="SPEC", help="withstand noise such as amplitude=1%%,field=50uG or lab.toml")
    add("--instrument", help=_INSTRUMENT)
    add("--effort", type=float, metavar="X", help=_EFFORT)


def calibrating(parser: ArgumentParser) -> None:
    """The keywords of `calibrate`."""
    add = parser.add_argument_group("calibrating", "The other flags need --calibrate.").add_argument
    add("--calibrate", metavar="MODEL", help="tune the pulses to the model crosstalk, lab, played or rwa")
    add("--portable", action="store_true", help="keep the infidelity after any wait and any virtual phases")
    add("--calibrate-tolerance", type=float, metavar="X", help="the infidelity to aim at (default: 1e-6)")
    add("--calibrate-noise", action="store_true", help=_TOTAL)
    add(
        "--calibrate-engine",
        metavar="{qutip,native}",
        help="of the closing check (default: qutip, unless that takes longer than the search)",
    )
    add("--max-stretch", type=float, metavar="X", help="how many times longer it may become (default: 8)")


def pairs(parser: ArgumentParser) -> None:
    """The second atom, and the interaction."""
    add = parser.add_argument_group("pairs, for csum and exchange").add_argument
    add("--partner", metavar="ATOM", help="the second atom (default: the same as --atom)")
    add("--chi", metavar="FREQUENCY", help="the interaction shifts |a,b> by chi a b (default: 100 kHz)")
    add("--shifts", metavar="FILE", help="or by this table, in Hz")
    add("--always-on", action="store_true", help="the interaction also acts during pulses")


def ions(parser: ArgumentParser) -> None:
    """The Molmer-Sorensen pulses."""
    add = parser.add_argument_group("two trapped ions, for csum and exchange").add_argument
    add(
        "--mode",
        type=int,
        metavar="N",
        help="the mode that entangles them (default: the first that is kicked)",
    )
    add("--ms-duration", metavar="TIME", help="of each Molmer-Sorensen pulse, as in 200us (default: short)")


def simulating(parser: ArgumentParser) -> None:
    """The keywords that `simulate`, `sweep` and `randomized_benchmarking` share."""
    add = parser.add_argument_group("simulating").add_argument
    add(
        "--model",
        metavar="{rwa,crosstalk,lab,played}",
        help="default: rwa, or the model that the pulses are calibrated for",
    )
    add(
        "--engine",
        metavar="{qutip,native}",
        help="default: qutip; native for sweep, rb, traps and noise that drifts; "
        "after --calibrate, that of its closing check",
    )
    _noise(
        add,
        "include the atom's decay and dephasing, and any noise such as amplitude=1%%,field=50uG or lab.toml",
    )
    add(
        "--tolerance",
        type=float,
        metavar="X",
        help="the error to aim at in each entry of the propagator "
        "(default: 1e-9; 1e-8 for sweep, rb and small traps; 1e-5 on other traps)",
    )


def seed(parser: ArgumentParser) -> None:
    """One seed serves all that is random in a command."""
    parser.add_argument("--seed", type=int, metavar="N", help="fixes all that is random (default: 0)")


def results(parser: ArgumentParser) -> None:
    """What becomes of a simulation."""
    add = parser.add_argument
    add("--initial", metavar="LEVEL", help="where the plotted populations start; for a pair, a,b")
    add("--out", metavar="DIR", help="write the sequence, the scores and the figures here")
    add("--require", type=float, metavar="X", help="exit with status 1 if the infidelity is larger")


def sweeping(parser: ArgumentParser) -> None:
    """The control errors."""
    add = parser.add_argument_group(
        "errors",
        "Each is FROM:TO:COUNT or a list A,B,C, and they span a grid. With --samples, each is one standard deviation.",
    ).add_argument
    add("--amplitude", metavar="VALUES", help="fraction of every Rabi frequency, as in -5%%:5%%:21")
    add("--detuning", metavar="VALUES", help="error of every oscillator, as in -1MHz:1MHz:21")
    add("--timing", metavar="VALUES", help="fraction of every duration")
    add("--field", metavar="VALUES", help="magnetic field offset, as in -1mG:1mG:21")
    add("--offset", metavar="VALUES", help="as --detuning, but scored in the frame of the oscillators")
    add("--samples", type=int, metavar="N", help="draw N random points")


def benchmarking(parser: ArgumentParser) -> None:
    """The random sequences."""
    add = parser.add_argument_group("benchmarking").add_argument
    add("--levels", metavar="N", help=f"{_LEVELS} (default: the gate set's)")
    add("--lengths", metavar="A,B,C", help="the numbers of random gates (default: 1,2,4 and so on to 128)")
    add("--sequences", type=int, metavar="N", help="how many to draw for each length (default: 30)")
    add("--interleaved", metavar="GATE", help="measure this one: NAME:n, a matrix file or a sequence file")
    add("--name", help=_NAME)
    add("--require", type=float, metavar="X", help="exit with status 1 if the gate error is larger")


def benchmark_in_a_lab(parser: ArgumentParser) -> None:
    """The files that take the place of the simulation."""
    add = parser.add_argument_group("in a lab").add_argument
    add("--experiment", metavar="FILE", help="save the sequences here, as JSON, and do not simulate them")
    add(
        "--counts",
        type=input_path,
        metavar="FILE",
        help="read that experiment, and analyse these counts of it",
    )
    add("--readout", metavar="FILE", help=_READOUT)


def characterizing(parser: ArgumentParser) -> None:
    """The arguments of `Experiment.characterize`."""
    add = parser.add_argument
    add("--atom", required=True, help=f"the guess: {_ATOM}")
    add("--levels", type=int, metavar="N", help="how many levels to pin down (default: all)")
    add(
        "--frequency-error",
        metavar="FREQUENCY",
        help="how far off a frequency may be (default: a tenth of its Rabi frequency)",
    )
    add("--rabi-error", metavar="X", help="how far off a Rabi frequency may be (default: 10%%)")
    add("--longest-wait", metavar="TIME", help="as in 50us (default: 0.1 s, or less for shorter lifetimes)")
    add("--instrument", help=_INSTRUMENT)
    _output(parser, "save the experiment here, as JSON")


def measuring(parser: ArgumentParser) -> None:
    """The arguments of `measure`."""
    _subject(parser, "file", _EXPERIMENT)
    add = parser.add_argument
    add("--atom", help=f"the true atom or trap: {_ATOM} (default: the experiment's)")
    add("--repetitions", type=int, metavar="N", help="of each sequence (default: 1000)")
    _output(parser, "write the counts as CSV")


def fitting(parser: ArgumentParser) -> None:
    """The arguments of `fit`."""
    _subject(parser, "file", _EXPERIMENT)
    add = parser.add_argument
    add(
        "counts",
        type=input_path,
        metavar="COUNTS",
        help="a table: a row for each sequence, a column for each outcome",
    )
    add(
        "--free",
        metavar="A,B,C",
        help="kinds, or single parameters such as 'parity 2'; none only compares "
        "(default: frequency,rabi,t1,coherence,readout)",
    )
    add("--repetitions", type=int, metavar="N", help="of each sequence, if the counts are fractions of 1")
    _output(parser, "save the fitted atom here, as TOML")
    add("--plot", metavar="FILE", help="draw the counts and the fit, as .png, .pdf or .svg")


def predicting(parser: ArgumentParser) -> None:
    """The keywords that `measure` and `fit` share."""
    add = parser.add_argument_group("simulating").add_argument
    add("--readout", metavar="FILE", help=_READOUT)
    add("--model", metavar="{rwa,crosstalk,lab,played}", help="default: crosstalk")
    add("--engine", metavar="{qutip,native}", help="default: native")
    _noise(add, "add noise such as amplitude=1%% or lab.toml. Decay is on, unless SPEC has decay=false")


def points(parser: ArgumentParser) -> None:
    """Where the many points of an experiment are run, and where they go."""
    _output(parser, "write the points as CSV")
    add = parser.add_argument
    add("--plot", metavar="FILE", help="draw them, as .png, .pdf or .svg")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not on the local cores")


def gate_set(parser: ArgumentParser) -> None:
    """The arguments of `GateSet.calibrate`."""
    add = parser.add_argument
    add("--atom", required=True, help=_ATOM)
    add("--levels", metavar="N", help=_LEVELS)
    add("--encoding", metavar="LEVELS", help="the same as a list for --levels")
    add("--model", metavar="{crosstalk,lab,rwa}", help="to tune for (default: crosstalk)")
    add("--tolerance", type=float, metavar="X", help="a random gate's infidelity to aim at (default: 1e-5)")
    add("--noise", action="store_true", dest="for_total", help=_TOTAL)
    add("--instrument", help=_INSTRUMENT)
    add("--effort", type=float, metavar="X", help=_EFFORT)
    _output(parser, "save the gate set here, as JSON")


def exporting(parser: ArgumentParser) -> None:
    """The arguments of `export`."""
    _subject(parser, "file", "a sequence or an experiment, as JSON; - is standard input")
    _output(parser, "ending in .csv, .npz, .qasm or .qasm3", required=True)
    add = parser.add_argument
    add(
        "--format",
        metavar="{table,iq,ditqasm,openpulse}",
        help="default: by the file's ending, and iq with --sample-rate",
    )
    add("--sample-rate", metavar="RATE", help="of the samples, as in 2GS/s (default: the instrument's)")
    add(
        "--lo",
        action="append",
        metavar="[LINE=]FREQUENCY",
        help="local oscillator (default: the instrument's, or amid each line's tones)",
    )


def sequence_input(parser: ArgumentParser) -> None:
    """The sequence file to read."""
    _subject(parser, "file", "a sequence, as JSON; - is standard input")


def sequence_output(parser: ArgumentParser) -> None:
    """The sequence file to write."""
    _output(parser, "save the sequence here, as JSON")


def json(parser: ArgumentParser) -> None:
    """The report for programs."""
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the report")


def atom_name(parser: ArgumentParser) -> None:
    """The atom to show."""
    parser.add_argument("name", nargs="?", metavar="NAME", help=_ATOM_OR_TRAP)


def _noise(add: Callable[..., object], help: str) -> None:
    add("--noise", action="append", nargs="?", const=True, metavar="SPEC", help=help)
    add("--shots", type=int, metavar="N", help="the most shots of that noise to average over")


def _subject(parser: ArgumentParser, name: str, help: str) -> None:
    """The command's own argument. `parse` is what demands it, since --noise may have taken it."""
    parser.add_argument(name, type=input_path, metavar=name.upper(), help=help).required = False


def _output(parser: ArgumentParser, help: str, *, required: bool = False) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=lambda text: STANDARD_OUTPUT if text == "-" else text,
        metavar="FILE",
        required=required,
        help=f"{help}; - is standard output",
    )
