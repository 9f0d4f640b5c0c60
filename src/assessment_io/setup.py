from setuptools import find_packages, setup

setup(
    name="assessment_io",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"assessment_io": ["**/*"]},
    exclude_package_data={"": ["*.pyc"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/assessment_io"]),
        ("share/assessment_io", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
)
