import gridrisk
import numpy as np
import pandapower
import pandapower.networks
import pytest


def test_flow_and_stability_are_those_of_the_command(root, command):
    case = root / "studies/systems/rts24.m"
    expected = command("flow", case, "--outage", "branch:7", "--load", 1.05, "--no-q-limits", "--json")
    flow = gridrisk.flow(case, outages=["branch:7"], load=1.05, q_limits=False)
    assert flow.solved and not flow.branches.in_service[7]
    assert list(flow.buses.vm) == [bus["vm"] for bus in expected["buses"]]

    expected = command("stability", case, "--criterion", "l-index", "--set", "threshold=0.5", "--json")
    verdict = gridrisk.stability(case, "l-index", threshold=0.5)
    assert (verdict.margin, verdict.critical_bus) == (expected["margin"], expected["critical_bus"])
    assert verdict.buses.value.idxmax() == verdict.critical_bus


def test_no_solution_is_an_answer(root):
    flow = gridrisk.flow(root / "studies/systems/two_bus.m", load=9)
    assert not flow.solved and flow.buses.vm.isna().all()
    assert gridrisk.stability(root / "studies/systems/two_bus.m", load=9).margin is None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case9", "case30", "case118"])
def test_a_pandapower_net_has_the_voltages_that_pandapower_finds(name):
    net = getattr(pandapower.networks, name)()
    flow = gridrisk.flow(net, q_limits=False)
    pandapower.runpp(net, numba=False)
    np.testing.assert_allclose(flow.buses.vm, net.res_bus.vm_pu, atol=1e-6)
    np.testing.assert_allclose(flow.buses.va, net.res_bus.va_degree, atol=1e-4)


def test_what_is_no_network_is_refused(root):
    with pytest.raises(gridrisk.InputError, match="a path or a pandapower net"):
        gridrisk.flow({})
    with pytest.raises(gridrisk.InputError, match="branch:999"):
        gridrisk.flow(root / "studies/systems/rts24.m", outages="branch:999")


def test_a_flow_has_its_dc_links(root):
    links = gridrisk.flow(root / "studies/systems/linked.m").dc_links
    assert (links.p_from[1], links.p_to[1]) == (50, -48)
