plan_surface=0
