# Eastern Bering Sea Tanner crab: TCSAM02 model 22_03d5d of the 2025 assessment, with its survey
# tables rebuilt from 390,843 measured crab. The files under `downloads` are fetched into
# generated/, or taken from the folder that CRABSAFE_DOWNLOADS names.
format_version: 1
title: Eastern Bering Sea Tanner crab, 2025
units: {numbers: million, biomass: 1000 t, weight: g}

models:
  base: {file: generated/imported/model.yaml}
  steady_m:
    extends: base
    description: No rise in the mortality of mature crab in 1980-1984
    parameters:
      male_mature_M_factor_1980: {value: 1, phase: 0}
      female_mature_M_factor_1980: {value: 1, phase: 0}
  free_q:
    extends: steady_m
    description: The same, without the priors on the survey's catchability
    parameters: {NMFS_M_q_1982: {prior: null}, NMFS_F_q_1982: {prior: null}}

analyses:
  bridge:
    - {label: Published parameters, model: base, fit: false}
    - {model: base}
    - {model: steady_m}
    - {model: free_q}
  retrospective: {peels: 10}
  missing_survey: {peels: 10, draws: 20}
  jitter: {runs: 20}

report:
  authors: [The crabsafe project]
  notice: >-
    This is an example, and not advice. The model and its input files are those of NOAA Fisheries'
    2025 Tanner crab assessment. The survey records were collected by the Alaska Fisheries Science
    Center, and the side-by-side studies were made with the Bering Sea Fisheries Research
    Foundation. None of them wrote or reviewed this chapter.

data:
  tcsam02: {config: generated/MCI.2025.22_03d5d.inp, parameters: generated/tcsam02.best.par}

  surveys:
    # The specimens cover 1988-2024 without 2008, 2014 and 2016. Other years keep the imported rows.
    NMFS:
      species: tanner
      specimens: generated/tanner_survey_specimenEBS.rda
      replaces: true
      # Crab are binned at 25, 30, ..., and the model writes those edges as 24.5, 29.5, ...
      bins: {first: 25, last: 185, width: 5, shift: -0.5}
      sample_size: {shared: 200}
      indices:
        - {series: NMFS_M_male_abundance, fleet: NMFS_M, sex: male, quantity: abundance}
        - {series: NMFS_M_male_biomass, fleet: NMFS_M, sex: male, quantity: biomass}
        - {series: NMFS_F_female_immature_abundance, fleet: NMFS_F, sex: female,
           maturity: immature, quantity: abundance}
        - {series: NMFS_F_female_mature_abundance, fleet: NMFS_F, sex: female,
           maturity: mature, quantity: abundance}
        - {series: NMFS_F_female_immature_biomass, fleet: NMFS_F, sex: female,
           maturity: immature, quantity: biomass}
        - {series: NMFS_F_female_mature_biomass, fleet: NMFS_F, sex: female,
           maturity: mature, quantity: biomass}
      compositions:
        - {series: NMFS_M_male_sizes, fleet: NMFS_M, sex: male, by: shell}
        - {series: NMFS_F_female_immature_sizes, fleet: NMFS_F, sex: female,
           maturity: immature, by: shell}
        - {series: NMFS_F_female_mature_sizes, fleet: NMFS_F, sex: female,
           maturity: mature, by: shell}

  studies:
    # For the appendix. The model keeps the availability curves that its authors published.
    side_by_side:
      numbers: generated/imported/data/compositions.csv
      whole: [NMFS_M, NMFS_F]
      inside: [SBS_NMFS_M, SBS_NMFS_F]
      reference: [SBS_BSFRF_M, SBS_BSFRF_F]

  downloads:
    tanner_survey_specimenEBS.rda:
      url: https://raw.githubusercontent.com/eryznar/Chionoecetes.maturity/de0d07822296f066d644712c33ea467d430b7611/Data/tanner_survey_specimenEBS.rda
      sha256: 92c427a7b9e58c09c5cc5fdc3dc1d85397d75c9893cdd33e08a14965171fb0ee
    TCSAM02_InputFiles.zip:
      url: https://raw.githubusercontent.com/noaa-afsc/TannerCrab_2026CIEReview/db92acc60c5c83c636ecb496ad532a2268662ec7/model_files/TCSAM02/TCSAM02_InputFiles.zip
      sha256: e83343e8e544eb9e4d65f1837e992f589ada0cb1c1b5180b0df7a1c4a5a2785d
      unpack:
        Data.2000.Growth.EBS.inp: 390f4d46e39bb087b7d9a7a621733a04b9b62bdd3542779702906a3f70211635
        Data.2018.Survey.SBS_BSFRF_F.inp: 7a0fd209d06d214f91b96b68bc730754ef742b5e40fba3d0dd8c6b49955df42c
        Data.2018.Survey.SBS_BSFRF_M.inp: 38e0a336597bc51268daa89ebb8d6e5cdf77e57ac0abc48e30454caf5aa75b58
        Data.2018.Survey.SBS_NMFS_F.inp: 21e412ffde07437c939f84aa355fb09a776b0677f509c865ba2082ec97dd8156
        Data.2018.Survey.SBS_NMFS_M.inp: 97432a6ec2b32478d1a84b3d65e461775ac549ca527cd47b87a434e1fdd0ba21
        Data.2025.BioInfo.inp: 18756ccfb62157efee4426fc85d4993c646bc207fc1b1527cfdc3020ab64a485
        Data.2025.Fishery.GF_All.inp: f6e0a531480f2bd7165509755fea31a02b30090f00f2af3f9c2d4d8e4d9b48af
        Data.2025.Fishery.RKF.inp: 67ae36c19408caa4da4c2f43d8fee7e67db8379beb2a8d36f9960e02730ae42b
        Data.2025.Fishery.SCF.inp: 8e8248aeadea0691cf0ada01a42973d833a709deb3ab5e5ca009c3aa6de63827
        Data.2025.Fishery.TCF.inp: 4e99826f5e53ecc37d425795c46324785313d96d83ac35e3ad9ea9e6d7891330
        Data.2025.Survey.NMFS_F.inp: a93e0ea71d898250c0a1eab9272e941ff4012b50ea92a926711addf5af6c3b43
        Data.2025.Survey.NMFS_M.inp: f6d3798c54cd716d7b0a5e4869c91d47aeb6a0039d29663e2cbba15bff5e22ff
        Data.2025.Survey.NMFS.MaleMaturityOgives.inp: de88738a89bd63bb747c7a999e24ab71c019d2e12433b64426dbce4a71408dbd
        Datasets.2025.22_03d5.inp: 2eab7b6da221768ca0c57db13e37d309b83fcb39132f288acf758f6229755848
        MCI.2025.22_03d5d.inp: 414f8ff2c43b81741c9199965bf7ebf3be399611609729112fccd16a35115739
        MOs.2025.22_03d5.inp: b19018d3d1ba4260fd6f6172aacdbe6514d6d1ce661fd727918757cedb773733
        MPI.2025.22_03d5d.dat: 51cf83cad260d35d53b4bde6ae6b8c3a9c547ccea1a8f5c7f89e69cf8d4cc323
        tcsam02.best.par: 2bd09b7cbf3143e5ede24023e3c5001e8f33b67cb0141def8782338d48bc560d
