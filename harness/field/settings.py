"""What every node of a field is configured with."""

from __future__ import annotations

from ...nodes import Settings
from ...nodes.radio.costs import hop_energy, upload_energy
from ...sink.propulsion import power_at
from .deadline import deadline_of, timely_tour
from .field import Field


def settings_of(field: Field) -> Settings:
    scenario, hardware = field.scenario, field.hardware
    send_cost, receive_cost = hop_energy(hardware, scenario.traffic.size)
    return Settings(
        period=scenario.traffic.period,
        reading_size=scenario.traffic.size,
        broadcast_time=hardware.broadcast_time,
        range=field.range,
        send_cost=send_cost,
        receive_cost=receive_cost,
        idle_power=field.idle_power,
        tour_limit=field.tour_limit,
        speed=scenario.sink.speed,
        tx_power=hardware.tx_power,
        least_power=hardware.powers[0],
        most_power=hardware.powers[1],
        exponent=scenario.radio.exponent,
        upload_cost=upload_energy(hardware, scenario.traffic.size),
        buffer=scenario.traffic.buffer,
        traffic_start=scenario.traffic.start,
        deadline=deadline_of(scenario),
        timely_tour=timely_tour(field),
        sensitivity=scenario.radio.noise_floor + float(field.links.model.snr(field.range)),
        sinks=field.sinks,
        starts=field.starts,
        drive_power=power_at(scenario.sink.power, scenario.sink.speed),
        hover_power=power_at(scenario.sink.power, 0.0),
        swap=scenario.sink.swap if scenario.sink.battery else None,
        charger=scenario.sink.charger or 0.0,
    )
