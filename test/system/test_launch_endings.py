"""Runs that are interrupted or lose a process, and what a running graph exposes."""

import re
import signal

import numpy as np
import pytest

from assessment_io import read_recording
from launching import ASSESS, Launch, analyzed_offline, metrics_in, results_in


@pytest.fixture
def start(ride_bag, ros_env, tmp_path):
    def start(*arguments, environment=ros_env):
        command = [ASSESS, "launch", "hippotherapy", f"source:={ride_bag}", "out:=visit", "speed:=6", *arguments]
        return Launch(command, tmp_path, environment)

    return start


def test_ctrl_c_closes_the_bag_and_gives_its_results(start, tmp_path):
    visit = tmp_path / "visit"
    with start("hold:=true") as launch:
        launch.until_recorded(visit / "bag", 25)
        launch.press_ctrl_c()
        launch.until(lambda: "Closing" in launch.output)
        launch.press_ctrl_c()
        assert launch.status() == 0, launch.output
    assert (visit / "bag" / "metadata.yaml").exists()
    assert f"Report: {visit / 'report.html'}" in launch.output
    assert analyzed_offline(visit / "bag", tmp_path / "again") == pytest.approx(metrics_in(visit), abs=1e-9)


def test_killed_nodes_are_named_and_come_back_and_the_results_are_whole(start, ride_bag, tmp_path):
    with start() as launch:
        launch.until_recorded(tmp_path / "visit" / "bag", 2)
        for node in [launch.node("filter"), launch.node("analyzer")]:
            node.kill()
        assert launch.status() == 0, launch.output
    for name in ("filter", "analyzer"):
        assert f"The {name} node died (signal 9, Killed). Restarting it." in launch.output
    whole = analyzed_offline(ride_bag, tmp_path / "whole")
    assert metrics_in(tmp_path / "visit") == pytest.approx(whole, abs=1e-9)


def test_a_killed_recorder_ends_the_run_with_what_it_had(start, tmp_path):
    with start("hold:=true") as launch:
        launch.until_recorded(tmp_path / "visit" / "bag", 25)
        launch.node("recorder").kill()
        assert launch.status() == 1, launch.output
    assert "The recorder node died" in launch.output
    assert "recorder_stopped" in [warning["code"] for warning in results_in(tmp_path / "visit")["warnings"]]


def test_a_run_keeps_to_itself_and_does_not_outlive_its_launcher(start, ros_env, tmp_path):
    without_choices = {k: v for k, v in ros_env.items() if k != "ROS_DOMAIN_ID"}
    with start("hold:=true", environment=without_choices) as launch:
        launch.until_recorded(tmp_path / "visit" / "bag", 25)
        sockets = [socket for process in launch.processes() for socket in process.net_connections("inet")]
        # A socket bound to loopback can neither hear nor reach another host.
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
        domain = re.search(r"ROS_DOMAIN_ID=(\d+)", launch.output)[1]
        assert domain != ros_env["ROS_DOMAIN_ID"]
        assert 7400 + 250 * int(domain) + 10 in {socket.laddr.port for socket in sockets}

        with start("out:=other", environment=ros_env | {"ROS_DOMAIN_ID": domain}) as second:
            assert second.status() == 2
            assert f"uses ROS domain {domain}" in second.output
        with start("force:=true") as third:
            assert third.status() == 2
            assert "Another run is writing" in third.output

        launch.process.send_signal(signal.SIGKILL)
        launch.until(lambda: not launch.processes())
    assert (tmp_path / "visit" / "bag" / "metadata.yaml").exists()
    assert read_recording([tmp_path / "visit" / "bag"]).duration_s > 25
    assert results_in(tmp_path / "visit")["metrics"]


def test_a_source_without_a_still_pose_is_explained(ride_bag, start, tmp_path):
    ride = read_recording([ride_bag])
    (tmp_path / "moving").mkdir()
    for name, sensor in ride.sensors.items():
        rows = np.column_stack([sensor.t_s, sensor.acc_m_s2, sensor.gyr_rad_s])[(sensor.t_s > 30) & (sensor.t_s < 45)]
        file = tmp_path / "moving" / f"{name}.imu.csv"
        np.savetxt(file, rows, delimiter=",", header="t,ax,ay,az,gx,gy,gz", comments="")
    with start("source:=moving", "speed:=0") as launch:
        assert launch.status() == 2, launch.output
    assert "still" in launch.output
    assert "What was recorded is kept" in launch.output
    assert not (tmp_path / "visit" / "results.json").exists()
