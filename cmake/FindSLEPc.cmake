# Defines PkgConfig::FRACMG_SLEPC if there is a SLEPc for our PETSc: the one that SLEPC_DIR names, or pkg-config's beside its PETSc.
set(SLEPC_DIR "$ENV{SLEPC_DIR}" CACHE STRING "Where SLEPc is; leave it empty for pkg-config's, or for one installed with PETSc")

if(PETSC_DIR OR SLEPC_DIR)
  find_file(FRACMG_SLEPC_PC NAMES SLEPc.pc slepc.pc NO_DEFAULT_PATH
            PATHS "${SLEPC_DIR}/${PETSC_ARCH}" "${SLEPC_DIR}" "${fracmg_petsc_prefix}" PATH_SUFFIXES lib/pkgconfig)
  if(SLEPC_DIR AND NOT FRACMG_SLEPC_PC)
    message(FATAL_ERROR "There is no built SLEPc in SLEPC_DIR=${SLEPC_DIR}")
  endif()
  if(FRACMG_SLEPC_PC)
    set(ENV{PKG_CONFIG_PATH} "${fracmg_petsc_prefix}/lib/pkgconfig:$ENV{PKG_CONFIG_PATH}") # SLEPc's file asks for PETSc's
    pkg_check_modules(FRACMG_SLEPC REQUIRED IMPORTED_TARGET "${FRACMG_SLEPC_PC}")
  endif()
else()
  pkg_check_modules(FRACMG_SLEPC IMPORTED_TARGET SLEPc)
endif()
