"""The page's style sheet. The modes have the monitor's hues."""

CSS = """
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2430; --soft: #566173; --rule: #d9dee6; --data: #1f5fa8;
  --spread: #4d92dc; --bad: #d1242f; --lost: #e69f001f }
@media screen and (prefers-color-scheme: dark) {
  :root { --paper: #12161d; --ink: #e4e8ee; --soft: #9aa5b5; --rule: #303846; --data: #79b8ff; --spread: #3f84cf;
    --bad: #ff6b6b } }
.autotrack { color: #009e73 } .blind { color: #e69f00 } .search { color: #cc59b0 } .ephemeris { color: #3fb0dc }
.preposition { color: #7b83eb } .park { color: #3567c9 } .stopped { color: var(--bad) }
.idle, .unknown { color: #8a93a0 }
body { max-width: 60rem; margin: 0 auto; padding: 1.2rem 1rem 2rem; background: var(--paper); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; print-color-adjust: exact; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 1.7rem }
h2 { margin: 1.8rem 0 .4rem; padding-top: .7rem; border-top: 1px solid var(--rule); font-size: 1.15rem }
h3 { margin: .7rem 0 .3rem; font-size: .9rem }
h2, h3, h2 + p { break-after: avoid }
figure, tr, .chart { margin: 0; break-inside: avoid }
p { margin: .3rem 0 .6rem } p, dt, th, figcaption { color: var(--soft) }
figcaption { font-size: .85rem; text-align: center }
.top { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(20rem, 100%), 1fr)); gap: 1rem 2rem;
  align-items: center }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .45rem 1.2rem } dd { margin: 0 }
i { display: inline-block; width: .7em; height: .7em; margin-right: .4em; background: currentColor }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .25rem 0 .25rem clamp(.5rem, 3vw, 2rem); border-bottom: 1px solid var(--rule); text-align: right }
th { font-weight: 500 } tr > :first-child { padding-left: 0; text-align: left }
.losses td { white-space: nowrap }
.events tr > :last-child { text-align: left; overflow-wrap: anywhere }
@media (max-width: 30rem) { table { font-size: .85rem } }
.chart { padding: 0 1.2rem 0 4.6rem }
svg { display: block; overflow: visible }
svg * { vector-effect: non-scaling-stroke }
text { fill: var(--soft); font-size: 11.5px }
.x, .mid { text-anchor: middle } .y { text-anchor: end } .y, .mid { dominant-baseline: central }
.sky { max-width: 27rem; margin: auto } .sky text { font-size: 13px }
.halo { fill: var(--ink); stroke: var(--paper); stroke-width: 3; paint-order: stroke }
.grid { fill: none; stroke: var(--rule) }
.fill { fill: currentColor; stroke: currentColor; stroke-width: .6 }
.event { stroke: var(--ink); stroke-dasharray: 2 2 }
.data { fill: none; stroke: var(--data); stroke-width: 1.5; stroke-linecap: round; stroke-linejoin: round }
.refused { stroke: var(--bad); stroke-width: 4; stroke-linecap: square }
.spread { stroke: var(--spread); stroke-width: 2.6 }
.band { fill: var(--ink); fill-opacity: .1; stroke: var(--ink); stroke-width: .8 } .lost { fill: var(--lost) }
.mask { fill: #8a93a040; fill-rule: evenodd }
.keepout { fill: #d1242f1f; stroke: var(--bad); stroke-dasharray: 4 3 } .sun { fill: #f2c200 }
.track { fill: none; stroke: currentColor; stroke-width: 3.5; stroke-linecap: round }
.start { fill: var(--paper); stroke: var(--ink); stroke-width: 1.5 }
"""
