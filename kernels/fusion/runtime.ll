; What every kernel calls. Words in capitals are offsets and sizes that machine.py fills in.
; A workspace is: its next free byte, its end, a list of the objects that it keeps, and the results.

declare ptr @PyList_New(i64)
declare i32 @PyList_Append(ptr, ptr)
declare void @Py_DecRef(ptr)
declare void @PyErr_Clear()
declare ptr @PyErr_Occurred()
declare ptr @PyFloat_FromDouble(double)
declare ptr @PyLong_FromLongLong(i64)
declare ptr @PyBool_FromLong(i32)
declare double @PyFloat_AsDouble(ptr)
declare i64 @PyLong_AsLongLong(ptr)
declare i32 @PyObject_IsTrue(ptr)
declare i32 @PyType_IsSubtype(ptr, ptr)
declare ptr @PyObject_Vectorcall(ptr, ptr, i64, ptr)
declare ptr @sgdlm.PyArray_New(ptr, i32, ptr, i32, ptr, ptr, i32, i32, ptr)
declare ptr @sgdlm.PyArray_NewCopy(ptr, i32)
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
@sgdlm.type.ndarray = external global i8
@sgdlm.type.float = external global i8
@sgdlm.type.floating = external global i8
@sgdlm.type.int = external global i8
@sgdlm.type.integer = external global i8
@sgdlm.type.bool = external global i8
@sgdlm.type.bool_ = external global i8
@sgdlm.reserve = external global i8
@borrower = internal global ptr null

define internal ptr @field(ptr %object, i64 %offset) alwaysinline {
  %address = getelementptr i8, ptr %object, i64 %offset
  %value = load ptr, ptr %address
  ret ptr %value
}

; Hands a new object, or null, to one of the workspace's lists, which is made when first needed.
define internal i1 @keep(ptr %workspace, i64 %offset, ptr %object) {
entry:
  %slot = getelementptr i8, ptr %workspace, i64 %offset
  %old = load ptr, ptr %slot
  %failed = icmp eq ptr %object, null
  br i1 %failed, label %no, label %look
look:
  %none = icmp eq ptr %old, null
  br i1 %none, label %make, label %append
make:
  %new = call ptr @PyList_New(i64 0)
  store ptr %new, ptr %slot
  %unmade = icmp eq ptr %new, null
  br i1 %unmade, label %no, label %append
append:
  %list = load ptr, ptr %slot
  %status = call i32 @PyList_Append(ptr %list, ptr %object)
  call void @Py_DecRef(ptr %object)
  %kept = icmp eq i32 %status, 0
  ret i1 %kept
no:
  call void @Py_DecRef(ptr %object)
  ret i1 false
}

define i1 @sgdlm.give(ptr %workspace, ptr %object) {
  %kept = call i1 @keep(ptr %workspace, i64 24, ptr %object)
  ret i1 %kept
}

; Whole cache lines. Once those at hand are used up, one kernel at a time may borrow the reserve,
; whose pages the system has mapped already. Others take a new array of bytes.
define ptr @sgdlm.allocate(ptr %workspace, i64 %bytes) {
entry:
  %length = alloca i64
  %padded = add i64 %bytes, 63
  %size = and i64 %padded, -64
  %free = load ptr, ptr %workspace
  %limit = getelementptr i8, ptr %workspace, i64 8
  %end = load ptr, ptr %limit
  %next = getelementptr i8, ptr %free, i64 %size
  %fits = icmp ult ptr %next, %end
  br i1 %fits, label %take, label %ask
take:
  store ptr %next, ptr %workspace
  ret ptr %free
ask:
  %other = load ptr, ptr @borrower
  %idle = icmp eq ptr %other, null
  %small = icmp ult i64 %size, RESERVE
  %lent = and i1 %idle, %small
  br i1 %lent, label %borrow, label %grow
borrow:
  store ptr %workspace, ptr @borrower
  %rest = getelementptr i8, ptr @sgdlm.reserve, i64 %size
  %top = getelementptr i8, ptr @sgdlm.reserve, i64 RESERVE
  store ptr %rest, ptr %workspace
  store ptr %top, ptr %limit
  ret ptr @sgdlm.reserve
grow:
  %wanted = add i64 %size, CHUNK
  store i64 %wanted, ptr %length
  %array = call ptr @sgdlm.PyArray_New(ptr @sgdlm.type.ndarray, i32 1, ptr %length, i32 1, ptr null, ptr null, i32 0, i32 0, ptr null)
  %kept = call i1 @keep(ptr %workspace, i64 16, ptr %array)
  br i1 %kept, label %move, label %no
move:
  %data = call ptr @field(ptr %array, i64 DATA)
  %number = ptrtoint ptr %data to i64
  %negated = sub i64 0, %number
  %gap = and i64 %negated, 63
  %start = getelementptr i8, ptr %data, i64 %gap
  %after = getelementptr i8, ptr %start, i64 %size
  %last = getelementptr i8, ptr %data, i64 %wanted
  store ptr %after, ptr %workspace
  store ptr %last, ptr %limit
  ret ptr %start
no:
  ret ptr null
}

; The array itself or a copy in C's order. Null if it is of another type, or cannot be written to.
define ptr @sgdlm.array(ptr %workspace, ptr %object, i64 %kind, i64 %itemsize, i64 %axes, i1 %writes) {
entry:
  %type = call ptr @field(ptr %object, i64 TYPE)
  %is.array = icmp eq ptr %type, @sgdlm.type.ndarray
  br i1 %is.array, label %look, label %no
look:
  %dtype = call ptr @field(ptr %object, i64 DTYPE)
  %at.kind = getelementptr i8, ptr %dtype, i64 KIND
  %at.order = getelementptr i8, ptr %dtype, i64 ORDER
  %at.itemsize = getelementptr i8, ptr %dtype, i64 ITEMSIZE
  %at.axes = getelementptr i8, ptr %object, i64 AXES
  %at.flags = getelementptr i8, ptr %object, i64 FLAGS
  %its.kind = load i8, ptr %at.kind
  %its.order = load i8, ptr %at.order
  %its.itemsize = load i64, ptr %at.itemsize
  %its.axes = load i32, ptr %at.axes
  %flags = load i32, ptr %at.flags
  %kind.8 = trunc i64 %kind to i8
  %axes.32 = trunc i64 %axes to i32
  %same.kind = icmp eq i8 %its.kind, %kind.8
  %same.order = icmp ne i8 %its.order, SWAPPED
  %same.itemsize = icmp eq i64 %its.itemsize, %itemsize
  %same.axes = icmp eq i32 %its.axes, %axes.32
  %same.1 = and i1 %same.kind, %same.order
  %same.2 = and i1 %same.itemsize, %same.axes
  %same = and i1 %same.1, %same.2
  br i1 %same, label %layout, label %no
layout:
  ; Contiguous and aligned, and perhaps writeable.
  %needed = select i1 %writes, i32 1281, i32 257
  %present = and i32 %flags, %needed
  %fit = icmp eq i32 %present, %needed
  br i1 %fit, label %yes, label %unfit
yes:
  ret ptr %object
unfit:
  br i1 %writes, label %no, label %copy
copy:
  %new = call ptr @sgdlm.PyArray_NewCopy(ptr %object, i32 0)
  %kept = call i1 @keep(ptr %workspace, i64 16, ptr %new)
  %found = select i1 %kept, ptr %new, ptr null
  ret ptr %found
no:
  ret ptr null
}

; Whether an object is of Python's type, or else of NumPy's.
define internal i1 @is(ptr %object, ptr %python, ptr %numpy) alwaysinline {
entry:
  %type = call ptr @field(ptr %object, i64 TYPE)
  %plain = icmp eq ptr %type, %python
  br i1 %plain, label %yes, label %other
yes:
  ret i1 true
other:
  %answer = call i32 @PyType_IsSubtype(ptr %type, ptr %numpy)
  %derived = icmp ne i32 %answer, 0
  ret i1 %derived
}

define i1 @sgdlm.real(ptr %object, ptr %out) {
  %fits = call i1 @is(ptr %object, ptr @sgdlm.type.float, ptr @sgdlm.type.floating)
  br i1 %fits, label %yes, label %no
yes:
  %value = call double @PyFloat_AsDouble(ptr %object)
  store double %value, ptr %out
  ret i1 true
no:
  ret i1 false
}

define i1 @sgdlm.integer(ptr %object, ptr %out) {
  %fits = call i1 @is(ptr %object, ptr @sgdlm.type.int, ptr @sgdlm.type.integer)
  br i1 %fits, label %yes, label %no
yes:
  %value = call i64 @PyLong_AsLongLong(ptr %object)
  store i64 %value, ptr %out
  %error = call ptr @PyErr_Occurred()
  %small = icmp eq ptr %error, null
  ret i1 %small
no:
  ret i1 false
}

define i1 @sgdlm.truth(ptr %object, ptr %out) {
  %fits = call i1 @is(ptr %object, ptr @sgdlm.type.bool, ptr @sgdlm.type.bool_)
  br i1 %fits, label %yes, label %no
yes:
  %answer = call i32 @PyObject_IsTrue(ptr %object)
  %value = icmp ne i32 %answer, 0
  store i1 %value, ptr %out
  ret i1 true
no:
  ret i1 false
}

; A new array with a copy of these bytes, or if their number is -1 a view that cannot be written to.
define ptr @sgdlm.box(i64 %axes, ptr %sizes, i64 %type, ptr %strides, ptr %data, i64 %bytes) {
entry:
  %axes.32 = trunc i64 %axes to i32
  %type.32 = trunc i64 %type to i32
  %viewed = icmp slt i64 %bytes, 0
  %its.strides = select i1 %viewed, ptr %strides, ptr null
  %its.data = select i1 %viewed, ptr %data, ptr null
  %array = call ptr @sgdlm.PyArray_New(ptr @sgdlm.type.ndarray, i32 %axes.32, ptr %sizes, i32 %type.32, ptr %its.strides, ptr %its.data, i32 0, i32 0, ptr null)
  %failed = icmp eq ptr %array, null
  %finished = or i1 %failed, %viewed
  br i1 %finished, label %done, label %copy
copy:
  %target = call ptr @field(ptr %array, i64 DATA)
  call void @llvm.memcpy.p0.p0.i64(ptr %target, ptr %data, i64 %bytes, i1 false)
  br label %done
done:
  ret ptr %array
}

define ptr @sgdlm.box.double(double %value) {
  %object = call ptr @PyFloat_FromDouble(double %value)
  ret ptr %object
}

define ptr @sgdlm.box.i64(i64 %value) {
  %object = call ptr @PyLong_FromLongLong(i64 %value)
  ret ptr %object
}

define ptr @sgdlm.box.i1(i1 %value) {
  %number = zext i1 %value to i32
  %object = call ptr @PyBool_FromLong(i32 %number)
  ret ptr %object
}

; Calls a function on one or more new objects. The workspace keeps them, and the result.
define ptr @sgdlm.call(ptr %workspace, ptr %function, ptr %objects, i64 %count) {
entry:
  br label %each
each:
  %place = phi i64 [0, %entry], [%next, %each]
  %so.far = phi i1 [true, %entry], [%all, %each]
  %offset = mul i64 %place, 8
  %object = call ptr @field(ptr %objects, i64 %offset)
  %kept = call i1 @keep(ptr %workspace, i64 16, ptr %object)
  %all = and i1 %so.far, %kept
  %next = add i64 %place, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %each, label %ready
ready:
  br i1 %all, label %go, label %no
go:
  %result = call ptr @PyObject_Vectorcall(ptr %function, ptr %objects, i64 %count, ptr null)
  %whole = call i1 @keep(ptr %workspace, i64 16, ptr %result)
  %found = select i1 %whole, ptr %result, ptr null
  ret ptr %found
no:
  ret ptr null
}

; A status of 0 gives the list of results, and one of -1 the error that is set. Others are returned.
define ptr @sgdlm.finish(ptr %workspace, i64 %status) {
entry:
  %kept = call ptr @field(ptr %workspace, i64 16)
  %results = call ptr @field(ptr %workspace, i64 24)
  %other = load ptr, ptr @borrower
  %own = icmp eq ptr %other, %workspace
  %next = select i1 %own, ptr null, ptr %other
  store ptr %next, ptr @borrower
  call void @Py_DecRef(ptr %kept)
  switch i64 %status, label %number [i64 0, label %done  i64 -1, label %error]
done:
  %none = icmp eq ptr %results, null
  br i1 %none, label %blank, label %some
some:
  ret ptr %results
blank:
  %list = call ptr @PyList_New(i64 0)
  ret ptr %list
error:
  call void @Py_DecRef(ptr %results)
  ret ptr null
number:
  call void @Py_DecRef(ptr %results)
  call void @PyErr_Clear()
  %boxed = call ptr @PyLong_FromLongLong(i64 %status)
  ret ptr %boxed
}
