"""Small clean tables, which the tests then save in other ways."""

import csv
import io

WORKERS = "id,x,y,radius,speed\n007,0.5,1,4,5\nZoë,2.25,-3,6,2.5\n"
TASKS = (
    "id,x,y,publish,expected,deadline,workload,max_reward,penalty_rate\n"
    "t1,1,1.5,0,2,4,3,1250.5,0.5\n"
    "Café,2,-2,0,3,5.5,1.5,20,1\n"
)
GEO_WORKERS = "id,lat,lon,radius,speed\n007,51.5,-0.12,15,25\nZoë,51.53,-0.09,12,14.5\n"
GEO_TASKS = (
    "id,lat,lon,publish,expected,deadline,workload,max_reward,penalty_rate\n"
    "t1,51.51,-0.13,2026-03-24 07:00,2026-03-24 11:00,2026-03-24 13:30,1:30,250.5,40\n"
    "Café,51.52,-0.1,2026-03-24 08:00,2026-03-24 12:00,2026-03-24 15:00,4.5h,300,12.5\n"
)


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def one_task(**cells):
    return [{"id": "t", "x": 0, "y": 0, "deadline": 8, "workload": 1, "max_reward": 10} | cells]


ONE_WORKER = [{"id": "w", "x": 0, "y": 0, "radius": 5, "speed": 5}]
