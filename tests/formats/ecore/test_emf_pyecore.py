"""pyecore writes random metamodels and models, and reads what is exported."""

import random
import warnings

import pytest

import grshell

E = pytest.importorskip("pyecore.ecore")
resources = pytest.importorskip("pyecore.resources")

WORDS = ["class", "node", "edge", "type", "id", "rule", "modify", "ordering", "int", "value", "abstract", "owner"]
TEXTS = ["a", "two words", 'q"uo<t>e & é', "line\nbreak", "/0", "#x"]


def metamodel(rng, size, is_usual):
    """A usual one has only what GrGen.NET reads too."""
    top = E.EPackage("lang", nsURI="http://example.org/lang", nsPrefix="org.lang" if not is_usual else "lang")
    packages = [top]
    if not is_usual:
        packages.append(E.EPackage("inner", nsURI="http://example.org/inner", nsPrefix="inner"))
        top.eSubpackages.append(packages[1])
    kind = E.EEnum("Kind", literals=["public", "private", "class"])
    classes = [E.EClass(name) for name in ("Element", "Node", "Edge", *(f"C{n}" for n in range(size)))]
    classes[0].eStructuralFeatures.append(E.EReference("parts", classes[0], upper=-1, containment=True))
    types = [E.EString, E.EInt, E.EBoolean, E.EDouble, E.ELong, kind]
    for number, each in enumerate(classes[1:], 1):
        each.abstract = number > 2 and rng.random() < 0.2
        each.eSuperTypes.append(rng.choice(classes[:number]))
        for word in rng.sample(WORDS, 3):
            many = not is_usual and rng.random() < 0.3
            attribute = E.EAttribute(f"{word}{number}", rng.choice(types[: 2 if many else 6]), upper=-1 if many else 1)
            if attribute.eType is E.EInt and not many and not is_usual:
                attribute.defaultValueLiteral, attribute.default_value = "7", 7
            each.eStructuralFeatures.append(attribute)
        for name in (f"to{number}", f"at{number}"):
            far = rng.choice(classes)
            reference = E.EReference(name, far, upper=rng.choice([1, -1]), containment=rng.random() < 0.3)
            each.eStructuralFeatures.append(reference)
            if rng.random() < 0.4:
                upper = 1 if reference.containment else rng.choice([1, -1])
                far.eStructuralFeatures.append(E.EReference(f"from_{name}", each, upper=upper, eOpposite=reference))
    for each in rng.sample([kind, *classes], len(classes) + 1):
        rng.choice(packages).eClassifiers.append(each)
    return top, classes


def instance(rng, classes, size):
    concrete = [each for each in classes if not each.abstract]
    objects = [rng.choice(concrete)()]
    for _ in range(size):
        parent, child = rng.choice(objects), rng.choice(concrete)()
        holders = [r for r in features(parent) if getattr(r, "containment", False) and isinstance(child, r.eType)]
        holder = rng.choice([r for r in holders if r.many or parent.eGet(r) is None])
        parent.eGet(holder).append(child) if holder.many else parent.eSet(holder, child)
        objects.append(child)
    for each in objects:
        for feature in features(each):
            if isinstance(feature, E.EAttribute):
                usual = {E.EString: TEXTS, E.EInt: [0, -3, 7], E.EBoolean: [True], E.EDouble: [0.1, 1e30]}
                choices = usual.get(feature.eType) or list(getattr(feature.eType, "eLiterals", [2**40]))
            elif not (feature.containment or (feature.eOpposite and feature.eOpposite.containment)):
                choices = [other for other in objects if isinstance(other, feature.eType) and other is not each]
                if feature.eOpposite and not feature.eOpposite.many:
                    choices = [other for other in choices if other.eGet(feature.eOpposite) is None]
            else:
                continue
            for value in rng.sample(choices, min(len(choices), rng.randrange(4 if feature.many else 2))):
                if feature.many:
                    each.eGet(feature).append(value)
                elif isinstance(feature, E.EAttribute) or each.eGet(feature) is None:
                    each.eSet(feature, value)
    return objects[0]


def features(each):
    return sorted(each.eClass.eAllStructuralFeatures(), key=lambda feature: feature.name)


def save(root, path, **options):
    resource = resources.ResourceSet().create_resource(resources.URI(str(path)), **options)
    resource.append(root)
    resource.save()


def described(path, top):
    """pyecore appends to one end of a two-way reference while it reads the other, so those lists are sorted."""
    found = resources.ResourceSet()
    found.metamodel_registry.update({package.nsURI: package for package in (top, *top.eSubpackages)})
    objects = list(found.get_resource(resources.URI(str(path))).contents)
    for each in objects:
        for feature in (feature for feature in features(each) if getattr(feature, "containment", False)):
            objects += each.eGet(feature) if feature.many else filter(None, [each.eGet(feature)])
    numbers = {id(each): number for number, each in enumerate(objects)}

    def values(each, feature):
        plain = [numbers.get(id(v), v) for v in (each.eGet(feature) if feature.many else [each.eGet(feature)])]
        return sorted(plain) if getattr(feature, "eOpposite", None) and not feature.containment else plain

    return [(each.eClass.name, {f.name: values(each, f) for f in features(each)}) for each in objects]


@pytest.mark.parametrize("seed", range(4))
def test_a_model_comes_back_the_same(seed, tmp_path):
    rng, is_usual = random.Random(seed), seed % 2 == 0
    top, classes = metamodel(rng, 12, is_usual)
    save(top, tmp_path / "lang.ecore")
    save(instance(rng, classes, 40), tmp_path / "in.xmi", use_uuid=seed >= 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        graph = grshell.read(tmp_path / "in.xmi", ecore=tmp_path / "lang.ecore", complete=not is_usual)
    assert graph.number_of_nodes() == 41
    assert graph.write(tmp_path / "out.xmi") == []
    assert described(tmp_path / "out.xmi", top) == described(tmp_path / "in.xmi", top)
