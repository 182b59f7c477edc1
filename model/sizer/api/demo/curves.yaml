# A battery at a wind farm, with dates, a consultant's curves and a vendor's offer.
# The workbook is SYNTHETIC and the costs are made up. Replace both before you decide anything.
# Shares and rates are fractions. A table by year is linear between the years given.
format_version: 1
name: curves
currency: EUR
location: {timezone: Europe/Stockholm}

grid:
  export_mw: 50
  import_mw: 30
  import_limit_mw:               # the full import comes with a new transformer
    - {until: 2029-09-30, mw: 15}
  import_tariff_per_mwh: 4

wind:
  existing: true
  until: 2042-03-31              # 14 years left; then the battery has the connection to itself
  capacity_mw: 62
  profile: {file: synthetic-curves.xlsx, sheet: History, column: Wind, years: rotate}

battery:
  power_mw: {max: 50}
  energy_mwh: {max: 200}
  soc: {min: 0.05, max: 0.95}
  capex_per_mw: 130000
  capex_per_mwh: 160000
  cost_decline_per_year: 0.03
  # The vendor's offer, by operating year. Write a table out, or read it from the sheet.
  charge_efficiency: {1: 0.945, 20: 0.925}
  discharge_efficiency: {1: 0.945, 20: 0.925}
  availability: {file: synthetic-curves.xlsx, sheet: Offer, column: Availability}
  opex_per_mwh_year: {file: synthetic-curves.xlsx, sheet: Offer, column: Service fee}
  ageing: {model: large_lfp}
  end_of_life: {action: augment, in_years: [7, 14], augment_to: 0.95}

markets:
  day_ahead:
    price:
      file: synthetic-curves.xlsx
      sheet: Central             # a column for each year, 2026 to 2045
      timezone: "UTC+01:00"      # the consultant's hours have no summer time
      years: sequence            # each operating year takes its own twelve months
      past_end: repeat_last      # the project outlasts the curve
    money_year: 2025             # the curve is in real 2025 money
  reserves:
    fcr_n:
      price: {file: synthetic-curves.xlsx, sheet: History, column: FCR-N, years: rotate}
      level: {file: synthetic-curves.xlsx, sheet: Outlook, column: FCR-N central}
      spread: {2026: 1, 2034: 0.5}    # more batteries flatten the spikes
      money_year: 2025
      max_mw: 10
  contracts:
    ppa: {type: pay_as_produced, price: 46, share: 0.7, until: 2031-06-30, money_year: nominal}

finance:
  start: 2028-04-01
  years: 20
  discount_rate: 0.07            # nominal
  inflation: 0.02
  tax_rate: 0.206
  revenue_shares:
    optimiser: {share: 0.06, assets: [battery]}
    land_lease: {share: 0.02}    # of all new assets

scenarios:                       # run one with --set scenario=low, or all with `sizer sweep`
  central: {}
  low:
    markets.day_ahead.price.sheet: Low
    markets.reserves.fcr_n.level.column: FCR-N low
  high:
    markets.day_ahead.price.sheet: High
    markets.reserves.fcr_n.level.column: FCR-N high
