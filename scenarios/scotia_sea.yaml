# Written by `mse condition`.
# The rms log error went from 0.629 to 0.14; the fit converged after 13 steps.
# Groups within their ranges: 8 of 19 before, 12 after.
extends: scotia_sea_start.yaml
model:
  parameters:
    predators:
      seals:
        APDPW:
          peak_adults: [32413.152, 32413.152]
          peak_recruits: [14064.825, 14064.825]
        APDPE:
          peak_adults: [283.03517, 283.03517]
          peak_recruits: [204.5961, 204.5961]
        APEI:
          peak_adults: [1941.965, 1941.965]
          peak_recruits: [1015.68, 1015.68]
        SGW:
          peak_adults: [130597690.0, 130597690.0]
          peak_recruits: [39244000.0, 39244000.0]
        SGE:
          peak_adults: [590667.36, 590667.36]
          peak_recruits: [214298.25, 214298.25]
      penguins:
        APW:
          peak_recruits: [159917.88, 159917.88]
          juvenile_exponent: 1.5205297
        APDPW:
          peak_recruits: [48212.147, 48212.147]
          juvenile_exponent: 1.5656709
        APDPE:
          peak_recruits: [796199.64, 796199.64]
          juvenile_exponent: 1.5068926
        APBSW:
          peak_recruits: [767791.72, 767791.72]
          juvenile_exponent: 1.5912738
        APBSE:
          peak_recruits: [178364.96, 178364.96]
          juvenile_exponent: 1.578564
        APEI:
          peak_recruits: [583570.54, 583570.54]
          juvenile_exponent: 1.5926401
        APE:
          peak_recruits: [496881.9, 496881.9]
          juvenile_exponent: 1.6182487
        SOW:
          peak_recruits: [1162.7183, 1162.7183]
          juvenile_exponent: 2.6593944
        SONE:
          peak_recruits: [294387.28, 294387.28]
          juvenile_exponent: 2.6787434
        SOSE:
          peak_recruits: [1020861.7, 1020861.7]
          juvenile_exponent: 2.6471984
        SGW:
          peak_recruits: [1270090.4, 1270090.4]
          juvenile_exponent: 0.031631957
        SGE:
          peak_recruits: [116910.78, 116910.78]
          juvenile_exponent: 0.056690572
      whales:
        APPA:
          peak_recruits: [2827.9038, 2827.9038]
        SOPA:
          peak_recruits: [2328.1223, 2328.1223]
