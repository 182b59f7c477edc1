format_version: 1
name: stored
location: {timezone: Europe/Stockholm}
grid: {export_mw: 10, import_mw: 8}
wind:
  capacity_mw: {max: 20}
  capex_per_mw: 300000
  profile: {file: synthetic.csv, column: wind}
pv:
  capacity_mw: 5
  capex_per_mw: 100000
  profile: {file: synthetic.csv, column: pv}
battery:
  power_mw: {max: 5}
  energy_mwh: {max: 10}
  capex_per_mw: 30000
  capex_per_mwh: 40000
markets:
  day_ahead:
    price: {file: synthetic.csv, column: price}
  reserves:
    fcr_d_up:
      max_mw: 2
      price: {file: synthetic.csv, column: up}
finance: {years: 3, discount_rate: 0.06}
