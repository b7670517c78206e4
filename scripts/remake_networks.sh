#!/usr/bin/env bash
# Trains the shipped networks again, into runs/. With --jobs 1, each takes 5 to 30 minutes of one core.
# Copy a run's policy.npz to agents/dvrp_agents/pretrained/, under the run's name. Another CPU or
# torch version may give other weights. So does this version for all but the field and untracked networks,
# since the others were trained before train skipped the steps that offer no choice.
#
# The shipped seeds were the best of three on validation days: field-1, tolerance-field-2, untracked-1,
# tolerance-untracked-0, tolerance-live-2 and dispatch-0. The other networks had one seed. Each recipe was
# the best of one to six, on generated days, Solomon's class R2 and a Lyon instance that no benchmark has.
# The mixes are wide because a narrow one, though it gains more on its own days, fails on others.
set -euo pipefail

train() {
  dvrp-gym train --relative --validations 1 --validation-days 24 --hyperparameter n_steps=128 \
    --hyperparameter batch_size=1024 --hyperparameter n_epochs=10 "$@"
}
live() {
  train --scenario live --mix "instance=random-rc instance=random-r" --mix "instance=random-c" \
    --mix "instance=random-c1 instance=random-c1 instance=random-rc1 instance=random-r1" \
    --mix "instance=random-city customers=60" "$@"
}
live --steps 500000 --reassignment-cost 0.02 --out runs/live
for seed in 0 1 2; do
  live --env-id DVRPTW-Tolerance-v1 --steps 600000 --seed $seed --out runs/tolerance-live-$seed
done
usual="customers=100"
untracked() {
  dvrp-gym train --relative --validations 1 --validation-days 24 --scenario field --tracking none \
    --mix "$usual" --mix "customers=150 customer-lateness-weight=10" --mix "$usual" \
    --mix "customers=30 customer-lateness-weight=2" --mix "$usual" --mix "scenario=city" \
    --mix "$usual" --mix "$usual" "$@"
}
for seed in 0 1 2; do
  untracked --env-id DVRPTW-Reassign-v1 --paired 0.02 --reassignment-cost 0.05 --steps 1000000 \
    --seed $seed --out runs/untracked-$seed
  untracked --env-id DVRPTW-Tolerance-v1 --paired 0.05 --steps 800000 --seed $seed \
    --out runs/tolerance-untracked-$seed
done
blind="tracking=none expect-delays"
field() {
  dvrp-gym train --relative --validations 1 --validation-days 24 --scenario field \
    --mix "$usual" --mix "$blind" --mix "scenario=city" --mix "dispatcher=careful" \
    --mix "$usual" --mix "$blind" --mix "customers=150 customer-lateness-weight=10 tracking=0.25" \
    --mix "customers=30 customer-lateness-weight=2 tracking=1" \
    --mix "$usual" --mix "$blind" --mix "scenario=city" --mix "instance=random-r1 instance=random-rc1" \
    --mix "$usual" --mix "$blind" --mix "instance=random-city customers=60" \
    --mix "scenario=live no-diversion instance=random-rc instance=random-c" --steps 1500000 "$@"
}
for seed in 0 1 2; do
  field --env-id DVRPTW-Reassign-v1 --paired 0.02 --reassignment-cost 0.05 --seed $seed --out runs/field-$seed
  field --env-id DVRPTW-Tolerance-v1 --paired 0.05 --seed $seed --out runs/tolerance-field-$seed
done
train --env-id DVRPTW-Tolerance-v1 --paired 0.02 --steps 560000 --delay-share 0.5 --reassignment-cost 0.05 \
  --hyperparameter ent_coef=0.01 --hyperparameter batch_size=512 \
  --instance random-rc --instance random-r --instance random-c \
  --mix "scenario=spare-fleet sigma=24 sigma=32 reassignment-cost=0.02" \
  --mix "scenario=spare-fleet sigma=32 sigma=40 reassignment-cost=0.02" \
  --mix "sigma=8 sigma=16" --mix "sigma=16 sigma=32" --mix "dispatcher=careful delay-share=1" \
  --mix "scenario=incidents incident-probability=0.06 instance=random-rc instance=random-r" \
  --mix "scenario=incidents incident-probability=0.06 instance=random-rc instance=random-c" \
  --mix "scenario=incidents incident-probability=0.06 instance=random-c instance=random-c1 instance=random-city" \
  --out runs/tolerance
train --env-id DVRPTW-Tolerance-v1 --steps 600000 --delay-share 0.5 --reassignment-cost 0.25 \
  --instance random-rc --instance random-r --instance random-c --out runs/tolerance-paper

long() {
  dvrp-gym train --instance random-rc --instance random-r --instance random-c --validations 1 \
    --hyperparameter n_steps=128 --hyperparameter batch_size=1024 "$@"
}
spare() { long --scenario spare-fleet --relative --reassignment-cost 0.02 "$@"; }
other() { long --instance random-c --steps 1500000 "$@"; }  # random-c twice as often
spare --delay-share 0.4 --steps 2400000 --out runs/spare-fleet
spare --delay-share 0.5 --steps 1000000 --env-id DVRPTW-Tolerance-v1 --out runs/tolerance-spare-fleet
other --scenario incidents --reassignment-cost 0.1 --out runs/incidents
other --sigma 1 --sigma 4 --sigma 16 --sigma 16 --sigma 32 --reassignment-cost 0.25 --out runs/paper

busy="vehicles=8 subcontract-fee=60"
for seed in 0 1 2; do
  dvrp-gym train --scenario field --env-id DVRPTW-Dispatch-v1 --steps 1500000 --reassignment-cost 0.1 \
    --mix "$busy" --mix "vehicles=10 subcontract-fee=30" --mix "$busy" --mix "vehicles=9 subcontract-fee=120" \
    --mix "$busy" --mix "customers=50 vehicles=4 subcontract-fee=60" --mix "$busy" --mix "$busy" \
    --hyperparameter n_steps=128 --hyperparameter batch_size=1024 --hyperparameter n_epochs=10 \
    --hyperparameter gae_lambda=0.8 --hyperparameter ent_coef=0.01 --validations 1 --validation-days 24 \
    --seed $seed --out runs/dispatch-$seed
done
